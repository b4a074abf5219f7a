//! Makes 100 calls concurrently, and prints the error that happened first.

use concurrent_block::concurrent;

fn do_something(i: u32) -> Result<(), String> {
    if i % 30 == 29 { Err(format!("call {i} failed")) } else { Ok(()) }
}

fn main() {
    let result = concurrent!(for i in 0..100 {
        do_something(i)
    });
    if let Err(error) = result {
        println!("first error: {error}");
    }
}
