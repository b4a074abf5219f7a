//! Prints the total size of the regular files under a path. Symbolic links are not followed. A file
//! is counted once for each hard link to it. Every path that cannot be read is reported.
//!
//! ```text
//! cargo run --release --example disk_usage -- PATH
//! ```
//!
//! The example shows a loop that finds more work while it runs:
//!
//! - `worklist` gives each task a `Feeder`, which the task uses to add subdirectories to the loop.
//! - `on_error = collect` keeps the loop running after an error, and returns all errors at the end.
//! - The tasks borrow `total` from `main`, so no `Arc` is needed.

mod tool;

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::{env, fs, io};

use anyhow::Context;
use concurrent_block::{Feeder, concurrent, worklist};

#[derive(Default)]
struct Total {
    bytes: AtomicU64,
    files: AtomicU64,
}

impl Total {
    fn add(&self, metadata: &fs::Metadata) {
        if metadata.is_file() {
            self.bytes.fetch_add(metadata.len(), Relaxed);
            self.files.fetch_add(1, Relaxed);
        }
    }
}

fn main() -> ExitCode {
    tool::signals::exit_on_signal();
    let arguments: Vec<PathBuf> = env::args_os().skip(1).map(PathBuf::from).collect();
    if arguments.len() != 1 {
        return tool::usage("PATH\nA file counts once for each hard link to it.");
    }

    let total = Total::default();
    let result = concurrent!(
        limit = 8,
        on_error = collect,
        for (path, more) in worklist(arguments) {
            visit(&path, &more, &total).map_err(|error| format!("{}: {error}", path.display()))
        },
    );

    let [bytes, files] = [total.bytes, total.files].map(AtomicU64::into_inner);
    let written = writeln!(io::stdout(), "{bytes} bytes in {files} files");
    let status = tool::finish(written.context("standard output"));
    let Err(errors) = result else { return status };
    for failure in errors {
        tool::complain(failure.error);
    }
    ExitCode::FAILURE
}

/// Counts the files directly inside `path`, and adds its subdirectories to the worklist.
///
/// Subdirectories go to the front of the worklist, so the walk is depth-first. This keeps the
/// worklist short, because it never has to hold a whole level of the tree.
fn visit(path: &Path, more: &Feeder<PathBuf>, total: &Total) -> io::Result<()> {
    let metadata = fs::symlink_metadata(path)?;
    if !metadata.is_dir() {
        total.add(&metadata);
        return Ok(());
    }
    for entry in fs::read_dir(path)? {
        let entry = entry?;
        match entry.metadata() {
            Ok(metadata) if !metadata.is_dir() => total.add(&metadata),
            // A path whose metadata cannot be read is added too. Its own task then reports the
            // error, and this task goes on with the rest of the directory.
            Ok(_) | Err(_) => more.push_front(entry.path()),
        }
    }
    Ok(())
}
