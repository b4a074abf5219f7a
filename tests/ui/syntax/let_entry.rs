use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(let n = 1, work(n), work(n + 1));
    let _ = concurrent! {
        let n = 1;
        work(n)
    };
    let _ = concurrent!(let a = work(1), let b = work(2));
}
