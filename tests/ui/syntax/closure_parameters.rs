use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(|n| work(n.pow(2)), move |a, b| work(a + b));
}
