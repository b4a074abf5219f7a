//! Fails at once on a line of standard input that is no path, though the input stays open.

use anyhow::Context;
use concurrent_block::{concurrent, detached};
use std::{fs, io};

fn main() -> anyhow::Result<()> {
    concurrent!(for line in detached(|| io::stdin().lines()) {
        let line = line.context("standard input")?;
        let path = line.trim_start_matches('\u{feff}'); // a byte-order mark
        if !path.trim().is_empty() {
            fs::metadata(path).with_context(|| format!("{path:?}"))?;
        }
    })?;
    Ok(())
}
