use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(for n in 0..9 { work(n) }, in_order = true);
    let _ = concurrent!(for n in 0..9 { work(n) }, in_order = |all| all.count());
    let _ = concurrent!(for n in 0..9 { work(n) }, in_order = |_| "1".parse::<u8>());
    let _ = concurrent!(for n in 0..9 { work(n) }, buffer = -1_i32, in_order = |all| Ok(all.count()));
}
