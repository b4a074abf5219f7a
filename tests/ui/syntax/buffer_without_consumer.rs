use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(buffer = 4, for n in 0..9 { work(n) });
    let _ = concurrent!(buffer = 4, for n in 0..9 { work(n) }, inorder = |all| Ok(all.count()));
    let _ = concurrent!(buffer = 4, for n in 0..9 { work(n) }, in_order =);
}
