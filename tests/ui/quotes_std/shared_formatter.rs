use concurrent_block::concurrent;
use std::fmt;

// Two closures hold `f`, and the compiler merges only errors of one trait: the body has to be
// `Sync`, and the entry around it `Send`. So each of the two reports gives the remedy.
fn list(f: &mut fmt::Formatter<'_>) -> fmt::Result {
    concurrent!(for n in 0..9 {
        writeln!(f, "{n}")?;
    })?;
    Ok(())
}

fn main() {}
