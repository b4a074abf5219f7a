use concurrent_block::concurrent;
use std::io::{self, Write};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

static RAN: AtomicUsize = AtomicUsize::new(0);

fn do_something(i: u32) -> Result<(), String> {
    RAN.fetch_add(1, Relaxed);
    if i % 30 == 29 { Err(format!("call {i} failed")) } else { Ok(()) }
}

fn main() -> io::Result<()> {
    let result = concurrent!(for i in 0..100 {
        do_something(i)
    });

    let (ran, error) = (RAN.load(Relaxed), result.unwrap_err());
    match writeln!(io::stdout(), "{ran} calls ran\nfirst error: {error}") {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()), // as under `head`
        written => written,
    }
}
