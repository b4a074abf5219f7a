use concurrent_block::concurrent;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static RAN: AtomicUsize = AtomicUsize::new(0);

fn do_something(i: u32) -> Result<(), String> {
    RAN.fetch_add(1, Relaxed);
    if i % 30 == 29 { Err(format!("call {i} failed")) } else { Ok(()) }
}

fn main() {
    let result = concurrent!(for i in 0..100 {
        do_something(i)
    });

    println!("{} calls ran", RAN.load(Relaxed));
    if let Err(error) = result {
        println!("first error: {error}");
    }
}
