#![deny(unused_must_use)]

use concurrent_block::concurrent;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn main() {
    concurrent!(work(1), work(2));
    concurrent_block::on_cancel(|| {});
}
