//! Adds up the lengths of the regular files under a path. It follows no symbolic link, counts
//! a file once for each hard link to it, and reports every path that it cannot read.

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

/// Goes depth-first and counts files where it finds them, so only the folders beside a path wait.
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
            // What cannot be read gets an item too, which reports it.
            Ok(_) | Err(_) => more.push_front(entry.path()),
        }
    }
    Ok(())
}
