//! Checks that each line of standard input is the path of an existing file or folder.
//! The program reports a bad line immediately, even if the input stays open.

use anyhow::Context;
use concurrent_block::{concurrent, detached};
use std::{fs, io};

fn main() -> anyhow::Result<()> {
    concurrent!(for line in detached(|| io::stdin().lines()) {
        let line = line.context("standard input")?;
        let path = line.trim_start_matches('\u{feff}'); // Ignore a byte-order mark.
        if !path.trim().is_empty() {
            fs::metadata(path).with_context(|| format!("{path:?}"))?;
        }
    })?;
    Ok(())
}
