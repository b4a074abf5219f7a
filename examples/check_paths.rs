//! Fails at once on a line of standard input that is no path, though the input stays open.

use anyhow::Context;
use concurrent_block::{concurrent, detached};
use std::{fs, io};

fn main() -> anyhow::Result<()> {
    concurrent!(for line in detached(|| io::stdin().lines()) {
        let path = line.context("standard input")?;
        fs::metadata(&path).context(path)?;
    })?;
    Ok(())
}
