use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(async || work(1), async { work(2) });
    let _ = concurrent!(async for n in 0..9 { work(n) });
}
