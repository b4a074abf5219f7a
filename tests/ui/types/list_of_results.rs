// The compiler must not suggest `Ok(…)`, which would compile and ignore every error.

use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!((0..9).map(work));
    let _ = concurrent!((0..9).map(work).collect::<Vec<_>>());
    let _ = concurrent!(vec![work(1), work(2)]);
}
