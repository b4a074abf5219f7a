use concurrent_block::concurrent;
use std::time::Duration;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(on_error = cancel, for n in 0..9 { work(n) }, in_order = |all| Ok(all.count()));
    let _ = concurrent!(timeout = Duration::MAX, for n in 0..9 { work(n) }, as_completed = |all| Ok(all.count()), on_error = cancel);
}
