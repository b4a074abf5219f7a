use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let token = concurrent_block::CancelToken::new();
    let _ = concurrent!(timeout = std::time::Duration::MAX, cancel = &token, work(1));
    let _ = concurrent!(cancel = &token, work(1));
    // `callers/inference/mixed.rs` follows the advice for a block like this one.
    let _ = concurrent!(cancel = &token, concurrent!(on_error = collect, work(1)));
}
