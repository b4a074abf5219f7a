//! Compresses standard input to standard output in gzip format. The input is split into chunks of
//! 256 KiB, which are compressed in parallel.
//!
//! ```text
//! cargo run --release --example compress -- [WORKERS] <FILE >FILE.gz
//! ```
//!
//! `WORKERS` is the number of chunks to compress at a time. The default is the number of CPU cores.
//!
//! The example shows how to process a stream of any length in bounded memory:
//!
//! - The `in_order` consumer writes the compressed chunks in input order while the loop runs.
//! - `limit` bounds the number of chunks that are being compressed, and four times as many may wait
//!   to be written. Memory use therefore depends on `WORKERS`, and not on the size of the input.
//! - `on_error = cancel` stops the loop as soon as a read fails. The output is useless by then, so
//!   the chunks that are waiting are not written.
//! - `detached` reads the input on a separate thread, so an error ends the program even while a
//!   read is blocked.
//! - A `ThreadLocal` gives each thread its own compressor, which is reused for later chunks.

mod tool;

use std::cell::RefCell;
use std::io::{self, Read, Write};
use std::num::NonZero;
use std::process::ExitCode;
use std::{env, iter, thread};

use anyhow::{Context, Result, ensure};
use concurrent_block::{concurrent, detached};
use flate2::{Compress, Compression, Crc, FlushCompress};
use thread_local::ThreadLocal;

const CHUNK: usize = 256 << 10;

/// The gzip header (RFC 1952): deflate compression, with no file name, time or operating system.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
/// An empty deflate block that is marked as the last block of the stream (RFC 1951).
const LAST_BLOCK: [u8; 2] = [3, 0];

fn main() -> ExitCode {
    tool::signals::exit_on_signal();
    let arguments: Vec<_> = env::args_os().skip(1).collect();
    let workers = match arguments.as_slice() {
        [] => Some(thread::available_parallelism().unwrap_or(NonZero::<usize>::MIN)),
        [workers] => workers.to_str().and_then(|workers| workers.parse().ok()),
        _ => None,
    };
    match workers {
        Some(workers) => tool::finish(run(workers.get())),
        None => tool::usage("[WORKERS] <FILE >FILE.gz, where WORKERS is at least 1"),
    }
}

/// Writes all chunks as a single gzip member, whose trailer comes last. If the program fails
/// halfway, `gzip` therefore rejects the output. With one member per chunk, truncated output would
/// look valid.
fn run(workers: usize) -> Result<()> {
    let mut out = io::stdout().lock();
    let mut write = |bytes: &[u8]| {
        out.write_all(bytes).and_then(|()| out.flush()).context("writing standard output")
    };
    let (compressors, mut whole) = (ThreadLocal::new(), Crc::new());

    write(&HEADER)?;
    concurrent!(
        on_error = cancel,
        limit = workers,
        for chunk in detached(|| iter::from_fn(|| read_chunk().transpose())) {
            let new = || RefCell::new(Compress::new(Compression::default(), false));
            deflate(&chunk?, &mut compressors.get_or(new).borrow_mut())
        },
        in_order = |chunks| {
            for chunk in chunks {
                let (bytes, crc) = chunk?;
                write(&bytes)?;
                whole.combine(&crc);
            }
            Ok(())
        },
    )?;
    write(&[&LAST_BLOCK[..], &whole.sum().to_le_bytes(), &whole.amount().to_le_bytes()].concat())
}

fn read_chunk() -> Result<Option<Vec<u8>>> {
    let mut chunk = Vec::with_capacity(CHUNK);
    let mut input = io::stdin().take(CHUNK as u64);
    let length = input.read_to_end(&mut chunk).context("reading standard input")?;
    Ok((length > 0).then_some(chunk))
}

/// Compresses `chunk`, and returns the compressed bytes and the CRC of `chunk`.
///
/// The compressed bytes do not refer to earlier data, and they end on a byte boundary. The results
/// for consecutive chunks can therefore be concatenated into one deflate stream.
fn deflate(chunk: &[u8], compressor: &mut Compress) -> Result<(Vec<u8>, Crc)> {
    // Data that cannot be compressed grows slightly, but by much less than a quarter.
    let (mut bytes, mut crc) = (Vec::with_capacity(CHUNK + CHUNK / 4), Crc::new());
    compressor.reset();
    compressor.compress_vec(chunk, &mut bytes, FlushCompress::Sync)?;
    let is_whole = compressor.total_in() == chunk.len() as u64 && bytes.len() < bytes.capacity();
    ensure!(is_whole, "a compressed chunk does not fit in its buffer");
    crc.update(chunk);
    Ok((bytes, crc))
}
