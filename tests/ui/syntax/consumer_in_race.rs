use concurrent_block::race;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = race!(for n in 0..9 { work(n) }, in_order = |all| Ok(all.count()));
    let _ = race!(for n in 0..9 { work(n) }, as_completed = |all| Ok(all.count()));
    let _ = race!(for n in 0..9 { work(n) }, buffer = 1);
}
