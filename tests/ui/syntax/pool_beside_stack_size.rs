// trybuild builds without features, so the missing one is reported as well.
use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    let pool = ();
    let _ = concurrent!(pool = &pool, stack_size = 1 << 20, work(1), work(2));
    let _ = concurrent!(stack_size = 1 << 20, pool = &pool, work(1), work(2));
}
