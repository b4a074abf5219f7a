use concurrent_block::concurrent;
use std::io;

fn save(_: u32) -> io::Result<()> {
    Ok(())
}

fn call() -> io::Result<()> {
    concurrent!(error = io::Error::other("x"), save(1), "1".parse::<u8>())?;
    Ok(())
}

fn closure() -> io::Result<Vec<()>> {
    concurrent!(error = |error| error, for n in 0..3 { save(n)?; })
}

fn unclosed() -> io::Result<()> {
    concurrent!(error = Box<dyn std::error::Error + Send + Sync, save(1))
}

fn main() {}
