use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(for n in 0..9 { work(n).map(std::rc::Rc::new) }, in_order = |all| Ok(all.count()));
    let _ = concurrent!(for n in 0..9 { work(n).map_err(std::rc::Rc::new) }, in_order = |all| Ok(all.count()));
}
