use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(for n in 0..9 { work(n) }, in_order = |all| for n in all { println!("{}", n?); });
    let _ = concurrent!(for n in 0..9 { work(n) }, in_order = |mut all| { all.next().unwrap()?; });
}
