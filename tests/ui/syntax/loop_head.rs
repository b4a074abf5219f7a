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

fn pattern_with_a_type() -> Result<Vec<u32>, String> {
    concurrent!(for id: u32 in 0..3 { work(id.pow(2)) })
}

macro_rules! with_a_fragment_as_the_body {
    ($body:block) => {
        concurrent!(for _id: u32 in 0..3 $body)
    };
}

fn in_a_macro() -> Result<Vec<u32>, String> {
    with_a_fragment_as_the_body!({ work(1) })
}

fn names_that_only_the_loop_uses(ids: &[u32], offset: u32) -> Result<Vec<u32>, String> {
    use std::{cmp::min, iter::zip};
    concurrent!(for (a, &b) zip(ids, ids) { work(min(*a, b) + offset) })
}

fn iterator_that_continues_the_pattern() -> Result<Vec<u32>, String> {
    concurrent!(for id (0..3).rev() { work(id) })
}

fn main() {}
