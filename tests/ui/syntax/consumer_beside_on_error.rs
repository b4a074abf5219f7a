use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(on_error = collect, buffer = 1, for n in 0..9 { work(n) }, in_order = |all| Ok(all.count()));
    let _ = concurrent!(for n in 0..9 { work(n) }, as_completed = |all| Ok(all.count()), on_error = collect);
}
