//! Copies standard input to standard output as hexadecimal digits.
//!
//! ```text
//! echo hello | cargo run --example hex_writer
//! ```
//!
//! The example shows how to implement `Write` with a concurrent loop, as a parallel compressor
//! would. A block runs within one function call, but a writer must live across many calls of
//! `write`. `encoder.rs` combines the two:
//!
//! - The block runs on its own thread, and receives the data through a channel.
//! - The `in_order` consumer writes the encoded chunks. A request to flush travels through the loop
//!   like a chunk, so the consumer receives the request after all the earlier data.
//! - `on_error = cancel` ends the block at the first error, and `detached` lets the block end while
//!   the channel is still open.

mod encoder;
#[path = "../tool/mod.rs"]
mod tool;

use std::io;
use std::process::ExitCode;

use anyhow::{Context, Result};

use encoder::Encoder;

fn main() -> ExitCode {
    tool::signals::exit_on_signal();
    tool::finish(run().context("copying standard input to standard output"))
}

fn run() -> Result<()> {
    let mut encoder = Encoder::new(|chunk| Ok(hex::encode(chunk).into_bytes()), io::stdout());
    io::copy(&mut io::stdin(), &mut encoder)?;
    encoder.finish()?;
    Ok(())
}
