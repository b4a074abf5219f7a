use concurrent_block::race;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = race!(work(1), work(2).map(|n| n.to_string()));
    let _ = race!(work(1), for n in 0..9 { work(n).map(u64::from) });
}
