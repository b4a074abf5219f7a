//! The `hex_writer` program, and its `Encoder` with other encodings and other inner writers.

#[path = "../../examples/hex_writer/encoder.rs"]
mod encoder;
#[allow(dead_code, unused_imports, reason = "the tests of the recipes use the rest")]
#[path = "../manual/recipes/tools.rs"]
mod tools;

use concurrent_block::concurrent;
use flate2::{Compression, read::GzDecoder, write::GzEncoder};

use super::{example, with_input};
use encoder::{CHUNK_SIZE, Encoder};
use tools::*;

#[test]
fn the_program_encodes_input_of_any_size_in_order() {
    let mut data = vec![0; 50 * CHUNK_SIZE + 5];
    fastrand::Rng::with_seed(1).fill(&mut data);
    for size in [0, 1, CHUNK_SIZE, CHUNK_SIZE + 1, data.len()] {
        let (code, out, error) = with_input(&mut example("hex_writer"), &data[..size]);
        assert_eq!((code, error.as_str()), (0, ""));
        assert!(out == hex::encode(&data[..size]), "{size} bytes");
    }
}

fn write_lines(out: &mut impl Write, count: u32) -> io::Result<()> {
    (0..count).try_for_each(|n| writeln!(out, "line {n} of {count}: {}", n % 97))
}

fn lines(count: u32) -> Vec<u8> {
    let mut bytes = Vec::new();
    write_lines(&mut bytes, count).unwrap();
    bytes
}

#[test]
fn small_writes_compress_as_well_as_without_the_encoder() {
    let _watchdog = watchdog();
    let gzip = || GzEncoder::new(Vec::new(), Compression::default());
    let mut plain = gzip();
    write_lines(&mut plain, 20_000).unwrap();
    let plain = plain.finish().unwrap();

    let mut encoder = Encoder::new(Ok, gzip());
    write_lines(&mut encoder, 20_000).unwrap();
    let encoded = encoder.finish().unwrap().finish().unwrap();

    assert!(encoded.len() * 100 <= plain.len() * 105, "{} {}", encoded.len(), plain.len());
    assert!(io::read_to_string(GzDecoder::new(&*encoded)).unwrap().as_bytes() == lines(20_000));
}

#[test]
fn the_data_is_in_the_file_after_a_flush_and_after_a_drop() {
    let _watchdog = watchdog();
    let file = tempfile::NamedTempFile::new().unwrap();
    let out = io::BufWriter::with_capacity(1 << 22, file.reopen().unwrap());
    let mut encoder = Encoder::new(|chunk| Ok(chunk.to_ascii_uppercase()), out);
    let mut expected = Vec::new();
    for count in [0, 1, 20_000, 3] {
        encoder.write_all(&lines(count)).unwrap();
        encoder.flush().unwrap();
        expected.extend(lines(count).to_ascii_uppercase());
        assert!(fs::read(&file).unwrap() == expected);
    }
    encoder.write_all(b"end").unwrap();
    drop(encoder);
    assert!(fs::read(&file).unwrap() == [&expected, &b"END"[..]].concat());
}

/// Writes `COUNT` lines of 2 KiB, which fill more chunks than the loop can hold. The line at
/// the position `marked` starts with `!`.
fn write_long_lines(out: &mut impl Write, marked: u32) -> io::Result<()> {
    for id in 0..COUNT {
        out.write_all(if id == marked { b"!" } else { b"." })?;
        out.write_all(&[b'.'; 2046])?;
        out.write_all(b"\n")?;
    }
    Ok(())
}

/// Checks that the failure of `make()` is reported both with and without a flush.
fn assert_fails<W>(make: impl Fn() -> Encoder<W>, marked: u32) {
    let mut encoder = make();
    assert_cause(write_long_lines(&mut encoder, marked).and_then(|()| encoder.finish()));

    let mut encoder = make();
    assert_cause(write_long_lines(&mut encoder, marked).and_then(|()| encoder.flush()));
    assert!(encoder.write(b"more").is_err() && encoder.flush().is_err());
    assert!(encoder.finish().is_err());
}

#[test]
fn reports_a_failure_of_the_encoding() {
    let _watchdog = watchdog();
    let encode = |chunk: Vec<u8>| if chunk.contains(&b'!') { Err(cause()) } else { Ok(chunk) };
    for marked in PLACES {
        assert_fails(|| Encoder::new(encode, io::sink()), marked);
    }
}

#[test]
fn reports_a_failure_behind_a_chunk_that_is_stuck() {
    let _watchdog = watchdog();
    let encode = |chunk: Vec<u8>| match chunk[0] {
        b'!' => Err(cause()),
        _ => Err(cancellation().into()),
    };
    let mut encoder = Encoder::new(encode, io::sink());
    encoder.write_all(&[b'.'; CHUNK_SIZE]).unwrap();
    encoder.write_all(b"!").unwrap();
    assert_cause(encoder.finish());
}

#[test]
fn an_interrupted_encoding_is_not_retried_and_lost() {
    let _watchdog = watchdog();
    let encode = |chunk: Vec<u8>| match chunk.contains(&b'!') {
        true => Err(io::Error::new(ErrorKind::Interrupted, cause())),
        false => Ok(chunk),
    };
    for marked in PLACES {
        assert_fails(|| Encoder::new(encode, io::sink()), marked);
    }
}

#[test]
fn keeps_encoding_in_a_cancelled_task() {
    let _watchdog = watchdog();
    let encode = |chunk| Ok(concurrent_block::checkpoint().map(|()| chunk)?);
    let encoded = concurrent!({
        CancelToken::current().cancel();
        let mut encoder = Encoder::new(encode, Vec::new());
        write_lines(&mut encoder, COUNT).and_then(|()| encoder.finish())
    });
    assert!(encoded.unwrap() == lines(COUNT));
}

#[test]
fn reports_a_failure_of_the_inner_writer() {
    let _watchdog = watchdog();
    for room in PLACES.into_iter().chain([COUNT]) {
        assert_fails(|| Encoder::new(Ok, FullAfter(room)), NOWHERE);
    }
}

#[test]
fn reports_a_panic() {
    let _watchdog = watchdog();
    let mut encoder = Encoder::new(|_| crate::support::throw("bug"), io::sink());
    let result = write_long_lines(&mut encoder, NOWHERE).and_then(|()| encoder.flush());
    assert_eq!(result.unwrap_err().to_string(), "the encoder panicked");
}
