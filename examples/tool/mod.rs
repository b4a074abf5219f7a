//! Code that the examples share in order to behave like Unix command-line tools: error messages,
//! exit statuses and signal handling. This module is not a program itself.

#![allow(dead_code, reason = "each example uses only a part of this module")]

pub mod signals;

use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;

use concurrent_block::Cancelled;

/// Prints the name of the program and `message` to standard error. This function ignores a failed
/// write, whereas `eprintln!` would panic.
pub fn complain(message: impl Display) {
    _ = writeln!(io::stderr(), "{}: {message:#}", env!("CARGO_CRATE_NAME"));
}

/// Prints how to call the program, and returns the exit status for wrong arguments.
pub fn usage(text: impl Display) -> ExitCode {
    _ = writeln!(io::stderr(), "usage: {} {text}", env!("CARGO_CRATE_NAME"));
    ExitCode::from(2)
}

/// Returns whether the reader has closed the output, as `head` does after the first few lines.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.downcast_ref().is_some_and(|error: &io::Error| error.kind() == io::ErrorKind::BrokenPipe)
}

/// Prints the error in `outcome`, if any, and returns the exit status. A closed pipe counts as
/// success, because the reader wants no more output.
pub fn finish(outcome: anyhow::Result<()>) -> ExitCode {
    match outcome {
        Ok(()) => return ExitCode::SUCCESS,
        Err(error) if is_closed_pipe(&error) => return ExitCode::SUCCESS,
        Err(error) if error.is::<Cancelled>() => complain("interrupted"),
        Err(error) => complain(error),
    }
    ExitCode::FAILURE
}
