use concurrent_block::race;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = race!(on_error = collect, work(1), work(2));
}
