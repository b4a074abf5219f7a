use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(work(1) work(2));
    let _ = concurrent! {
        for n in 0..9 { work(n) }
        for n in 0..9 { work(n) }
    };
    let _ = concurrent!(limit = 4 for n in 0..9 { work(n) });
    // This loop has a second mistake.
    let _ = concurrent!(work(99) for n: u32 in 0..9 { work(n) });
}
