use concurrent_block::concurrent;
use std::sync::Mutex;

fn work(n: u32) -> Result<u32, String> {
    Ok(n)
}

fn beside_another_error(total: &Mutex<u32>) {
    let _ = concurrent!(for n in 0..9 {
        let value = work(n)?;
        *total.lock()? += value;
    });
}

fn alone(total: &Mutex<u32>) {
    let _ = concurrent!(for n in 0..9 {
        *total.lock()? += n;
    });
}

fn main() {}
