use concurrent_block::concurrent;
use std::rc::Rc;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(work(1), work(2).map(Rc::new));
    let _ = concurrent!(for n in 0..9 { work(n).map(Rc::new) });
    let _ = concurrent_block::race!(work(1).map(Rc::new), work(2).map(Rc::new));
}
