use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let mut numbers = 0..9;
    let _ = concurrent!(limit = 2, while let Some(n) = numbers.next() { work(n) });
    let _ = concurrent!(limit = 2, { for n in 0..9 { work(n)?; } });
    let _ = concurrent!(move || for n in 0..9 { work(n) });
    let _ = concurrent!({
        let end = 9;
        for n in 0..end {
            work(n)?;
        }
    });
}
