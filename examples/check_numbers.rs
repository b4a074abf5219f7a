//! Fails at once on a line of standard input that is no number, and is quick on millions.

use anyhow::Context;
use concurrent_block::{concurrent, detached};
use std::io::{self, BufRead, BufReader, Read};

/// Waits for one line, and adds those that have arrived with it.
fn batches(input: impl Read) -> impl Iterator<Item = Vec<io::Result<String>>> {
    let mut input = BufReader::new(input);
    std::iter::from_fn(move || {
        let mut batch = vec![input.by_ref().lines().next()?];
        while input.buffer().contains(&b'\n') {
            batch.extend(input.by_ref().lines().next());
        }
        Some(batch)
    })
}

fn main() -> anyhow::Result<()> {
    concurrent!(for line in detached(|| batches(io::stdin())).flatten() {
        let line = line.context("standard input")?;
        line.parse::<u64>().with_context(|| format!("{line:?}"))?;
    })?;
    Ok(())
}
