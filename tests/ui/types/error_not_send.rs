use concurrent_block::concurrent;
use std::error::Error;

fn work(n: u32) -> Result<u32, Box<dyn Error>> {
    Ok(n)
}

fn main() {
    let _ = concurrent!(work(1), work(2), for n in 0..9 { work(n) });
    let _ = concurrent!(error = Box<dyn Error>, "1".parse::<u8>(), "2".parse::<f32>());
}
