//! Checks that each line of standard input is a whole number. The program reports a bad line
//! immediately, even if the input stays open. It reads in batches to handle millions of lines.
//!
//! Try `seq 1000000 | cargo run --release --example check_numbers`.

use anyhow::{Context, bail, ensure};
use concurrent_block::{concurrent, detached};
use std::io::{self, BufRead, BufReader, Read};

/// Each batch waits for one line, and also holds the lines that arrived together with that line.
fn batches(input: impl Read) -> impl Iterator<Item = Vec<io::Result<String>>> {
    let mut input = BufReader::with_capacity(64 << 10, input);
    std::iter::from_fn(move || {
        let mut batch = vec![input.by_ref().lines().next()?];
        while input.buffer().contains(&b'\n') {
            batch.extend(input.by_ref().lines().next());
        }
        Some(batch)
    })
}

fn check(line: io::Result<String>) -> anyhow::Result<()> {
    let line = line?;
    // Ignore a byte-order mark and any surrounding spaces.
    let text = line.strip_prefix('\u{feff}').unwrap_or(&line).trim();
    if text.is_empty() {
        return Ok(());
    }
    let Err(error) = text.parse::<i128>() else { return Ok(()) };
    ensure!(!text.contains('\0'), "it has a NUL byte, as UTF-16 does; save it as UTF-8");
    ensure!(!text.contains('\r'), "its lines end in CR alone; save it with LF or CRLF");
    bail!("{text:?} is not a whole number: {error}")
}

fn main() -> anyhow::Result<()> {
    concurrent!(for (index, line) in detached(|| batches(io::stdin())).flatten().enumerate() {
        check(line).with_context(|| format!("line {} of standard input", index + 1))?;
    })?;
    Ok(())
}
