use concurrent_block::concurrent;
use std::rc::Rc;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let shared = Rc::new(1);
    let _ = concurrent!(work(1), work(*shared));
    in_a_loop(shared);
}

fn in_a_loop(shared: Rc<u32>) {
    let _ = concurrent!(for n in 0..9 { work(n + *shared) });
}
