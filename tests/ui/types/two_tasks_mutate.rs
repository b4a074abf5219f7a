use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let mut total = 0;
    let _ = concurrent!(work(1).map(|n| total += n), work(2).map(|n| total += n));
}
