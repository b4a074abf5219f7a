use concurrent_block::concurrent;
use std::io::{self, Write};

fn report<W: Write>(out: &mut W) -> io::Result<()> {
    concurrent!(for n in 0..9 {
        writeln!(out, "{n}")?;
    })?;
    Ok(())
}

fn main() {}
