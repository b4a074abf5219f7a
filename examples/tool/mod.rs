//! What makes an example end as a Unix tool does.

#![allow(dead_code, reason = "each example uses a part")]

pub mod signals;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use concurrent_block::Cancelled;

/// Prints a line on standard error. `eprintln!` would panic if it could not.
pub fn complain(message: impl Display) {
    _ = writeln!(io::stderr(), "{}: {message:#}", env!("CARGO_CRATE_NAME"));
}

pub fn usage(text: impl Display) -> ExitCode {
    _ = writeln!(io::stderr(), "usage: {} {text}", env!("CARGO_CRATE_NAME"));
    ExitCode::from(2)
}

/// Whether the reader of the output has seen enough, as `head` soon has. That is no failure.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Reports how the work went, and gives the status for that.
pub fn finish(outcome: anyhow::Result<()>) -> ExitCode {
    match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => return ExitCode::SUCCESS,
        Err(error) if error.is::<Cancelled>() => complain("interrupted"),
        Err(error) => complain(error),
    }
    ExitCode::FAILURE
}
