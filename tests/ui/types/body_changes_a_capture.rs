use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let mut values = Vec::new();
    let _ = concurrent!(for n in 0..9 {
        values.push(work(n)?);
    });
}
