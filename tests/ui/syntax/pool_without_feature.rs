use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let pool = ();
    let _ = concurrent!(pool = &pool, work(1), work(2));
}
