use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn missing_in() -> Result<Vec<()>, String> {
    concurrent!(limit = 2, for id 0..3 { work(id)?; })
}

fn another_word() -> Result<usize, String> {
    concurrent!(for id of [1, 2] { work(id) }, in_order = |results| Ok(results.count()))
}

fn parentheses() -> Result<Vec<u32>, String> {
    concurrent!(for (id in 0..3) { work(id) })
}

fn tuple_without_parentheses() -> Result<Vec<u32>, String> {
    concurrent!(for a, b in [(1, 2)] { work(a + b) })
}

fn no_pattern() -> Result<Vec<u32>, String> {
    concurrent!(limit = 2, for in 0..3 { work(id) })
}

fn main() {}
