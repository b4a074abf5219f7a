//! Gzips standard input to standard output, in blocks that are compressed in parallel. The
//! memory that it takes depends on the number of workers alone.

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

const BLOCK: usize = 256 << 10;

/// RFC 1952: deflate, with no name, time or system.
const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];
/// RFC 1951: an empty block that is marked as the last.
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

/// The output is one gzip member, so that a run which fails leaves nothing that looks whole.
fn run(workers: usize) -> Result<()> {
    let mut out = io::stdout().lock();
    let mut write = |bytes: &[u8]| {
        out.write_all(bytes).and_then(|()| out.flush()).context("writing standard output")
    };
    let (compressors, mut whole) = (ThreadLocal::new(), Crc::new());

    write(&HEADER)?;
    concurrent!(
        limit = workers,
        for block in detached(|| iter::from_fn(|| read_block().transpose())) {
            let new = || RefCell::new(Compress::new(Compression::default(), false));
            deflate(&block?, &mut compressors.get_or(new).borrow_mut())
        },
        in_order = |blocks| {
            for block in blocks {
                let (bytes, crc) = block?;
                write(&bytes)?;
                whole.combine(&crc);
            }
            Ok(())
        },
    )?;
    write(&[&LAST_BLOCK[..], &whole.sum().to_le_bytes(), &whole.amount().to_le_bytes()].concat())
}

fn read_block() -> Result<Option<Vec<u8>>> {
    let mut block = Vec::with_capacity(BLOCK);
    let mut input = io::stdin().take(BLOCK as u64);
    let length = input.read_to_end(&mut block).context("reading standard input")?;
    Ok((length > 0).then_some(block))
}

/// A piece of a deflate stream that refers to no other and ends on a whole byte, so that
/// pieces can follow each other, and the checksum of `block`.
fn deflate(block: &[u8], compressor: &mut Compress) -> Result<(Vec<u8>, Crc)> {
    // Data that does not compress grows by far less than this.
    let (mut bytes, mut crc) = (Vec::with_capacity(BLOCK + BLOCK / 4), Crc::new());
    compressor.reset();
    compressor.compress_vec(block, &mut bytes, FlushCompress::Sync)?;
    let is_whole = compressor.total_in() == block.len() as u64 && bytes.len() < bytes.capacity();
    ensure!(is_whole, "a compressed block outgrew its buffer");
    crc.update(block);
    Ok((bytes, crc))
}
