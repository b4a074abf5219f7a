//! Prints the SHA-256 checksum of every regular file under a directory, in the format that
//! `sha256sum --check` reads. Symbolic links inside the directory are skipped.
//!
//! ```text
//! cargo run --release --example checksum -- DIR
//! ```
//!
//! The example shows how to print results in order, and how to stop on Ctrl-C:
//!
//! - `limit` makes the loop hash one file per CPU core at a time.
//! - The `in_order` consumer prints each line as soon as all earlier lines have been printed. If
//!   the output is closed, the consumer returns an error, which cancels the block.
//! - `on_error = cancel` makes an unreadable file cancel the block at once. Without this option, the
//!   program would report that file only after it had hashed all the files before it.
//! - `cancel = &STOP` cancels the block on Ctrl-C. `hash` calls `checkpoint` before each read, so
//!   the program can stop in the middle of a large file. `tool/signals.rs` handles the signals.

mod tool;

use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::num::NonZero;
use std::path::{MAIN_SEPARATOR, Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;
use std::{env, thread};

use anyhow::{Context, Result};
use concurrent_block::{checkpoint, concurrent};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use sha2::{Digest, Sha256};
use walkdir::WalkDir;

use tool::signals::{self, STOP};

/// How long the program may take to stop after a signal. This time runs out only if a read or a
/// write is blocked.
const TIME_TO_STOP: Duration = Duration::from_secs(2);

fn main() -> ExitCode {
    let arguments: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    let [root] = arguments.as_slice() else { return tool::usage("DIR") };
    signals::handle(TIME_TO_STOP, || tool::finish(run(root)))
}

fn run(root: &Path) -> Result<()> {
    let (files, bytes) = concurrent!(cancel = &STOP, list(root))?;
    // The progress bar is drawn only if standard error is a terminal.
    let bar = ProgressBar::new(bytes)
        .with_style(ProgressStyle::with_template("{wide_bar} {bytes}/{total_bytes}")?)
        .with_finish(ProgressFinish::AndClear);
    let (mut out, is_terminal) = (io::stdout().lock(), io::stdout().is_terminal());
    concurrent!(
        on_error = cancel,
        cancel = &STOP,
        limit = thread::available_parallelism().map_or(1, NonZero::get),
        // A result is only one line, so a large buffer is cheap. The buffer lets the loop go on to
        // later files while the consumer waits for one large file.
        buffer = 4096,
        for file in &files {
            let sum = hash(file, &bar).with_context(|| file.display().to_string())?;
            Ok(line(&sum, file))
        },
        in_order = |lines| {
            for line in lines {
                let line = line?;
                let mut write = || out.write_all(&line).context("standard output");
                // Hiding and redrawing the bar is slow, so do that only if the line also goes to a
                // terminal, where the line would overwrite the bar.
                if is_terminal {
                    bar.suspend(write)?;
                } else {
                    write()?;
                }
            }
            Ok(())
        },
    )
}

/// Returns the regular files under `root`, sorted by name, and their total size in bytes.
fn list(root: &Path) -> Result<(Vec<PathBuf>, u64)> {
    // walkdir's message already includes the path and the cause. Keep only the message, so that the
    // cause is not printed twice.
    let flatten = |error: walkdir::Error| anyhow::anyhow!("{error}");
    let (mut files, mut bytes) = (Vec::new(), 0);
    for entry in WalkDir::new(root).sort_by_file_name() {
        checkpoint()?;
        let entry = entry.map_err(flatten)?;
        if entry.file_type().is_file() || (entry.depth() == 0 && root.is_file()) {
            bytes += entry.metadata().map_err(flatten)?.len();
            files.push(entry.into_path());
        }
    }
    Ok((files, bytes))
}

fn hash(path: &Path, bar: &ProgressBar) -> Result<String> {
    let (mut file, mut hasher) = (File::open(path)?, Sha256::new());
    let mut buffer = [0; 64 << 10];
    loop {
        checkpoint()?;
        match file.read(&mut buffer) {
            Ok(0) => return Ok(hex::encode(hasher.finalize())),
            Ok(count) => {
                hasher.update(&buffer[..count]);
                bar.inc(count as u64);
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error.into()),
        }
    }
}

/// Formats one line of output as `sha256sum` does. The path separator is `/` on every system. If
/// the path contains a backslash or a line break, that character is escaped and the line starts
/// with a backslash.
fn line(sum: &str, path: &Path) -> Vec<u8> {
    let raw = path.as_os_str().as_encoded_bytes();
    let mut name = Vec::new();
    for &byte in raw {
        match byte {
            _ if char::from(byte) == MAIN_SEPARATOR => name.push(b'/'),
            b'\\' | b'\n' | b'\r' => name.extend(byte.escape_ascii()),
            _ => name.push(byte),
        }
    }
    let mark = if name.len() == raw.len() { "" } else { "\\" };
    [format!("{mark}{sum}  ").as_bytes(), &name, b"\n"].concat()
}
