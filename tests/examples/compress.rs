use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::process::Stdio;

use super::*;

const BLOCK: usize = 256 << 10;

#[test]
fn gzip_restores_the_input_whatever_its_size_and_the_number_of_workers() {
    let directory = tempfile::tempdir().unwrap();
    let [input, packed, restored] = ["in", "in.gz", "out"].map(|name| directory.path().join(name));
    // Stretches of text, and of noise that does not compress.
    let mut rng = fastrand::Rng::with_seed(1);
    let byte =
        |n: usize| if n % 800_000 < 400_000 { rng.u8(..) } else { b"a line of text\n"[n % 15] };
    let data: Vec<u8> = (0..13 * BLOCK + 5).map(byte).collect();
    for size in [0, 1, BLOCK, BLOCK + 1, data.len()] {
        fs::write(&input, &data[..size]).unwrap();
        let outputs = [&[][..], &["1"], &["5"]].map(|workers| {
            let (from, to) = (File::open(&input).unwrap(), File::create(&packed).unwrap());
            assert_eq!(run(example("compress").args(workers).stdin(from).stdout(to)).0, 0);
            fs::read(&packed).unwrap()
        });
        let to = File::create(&restored).unwrap();
        let (code, _, error) = run(Command::new("gzip").arg("-dc").arg(&packed).stdout(to));
        assert_eq!((code, error.as_str()), (0, ""));
        assert!(fs::read(&restored).unwrap() == data[..size], "{size} bytes");
        assert!(outputs.iter().all(|output| *output == outputs[0]));
        assert!(size < data.len() || outputs[0].len() < size * 2 / 3);
    }
}

#[test]
fn an_error_on_either_side_is_named_and_leaves_no_valid_archive() {
    let packed = tempfile::NamedTempFile::new().unwrap();
    let directory = File::open(".").unwrap();
    let (code, _, error) =
        run(example("compress").stdin(directory).stdout(packed.reopen().unwrap()));
    assert!(code == 1 && error.contains("reading standard input: Is a directory"), "{error}");
    assert_ne!(run(Command::new("gzip").arg("-t").stdin(packed.reopen().unwrap())).0, 0);

    let (code, _, error) = run(example("compress").stdout(File::create("/dev/full").unwrap()));
    assert!(code == 1 && error.contains("writing standard output: No space"), "{error}");
    for workers in ["0", "many"] {
        let (code, _, error) = run(example("compress").arg(workers));
        assert!(code == 2 && error.starts_with("usage:"), "{error}");
    }
}

#[test]
fn after_a_read_error_the_waiting_chunks_are_not_written() {
    // A socket that is closed with unread data makes its peer's read fail, after all the input.
    let (mut input, mut stdin) = UnixStream::pair().unwrap();
    stdin.write_all(b"unread").unwrap();
    let mut command = example("compress");
    command.arg("2").stdin(OwnedFd::from(stdin)).stdout(Stdio::piped()).stderr(Stdio::piped());
    let (child, _watchdog) = (command.spawn().unwrap(), watchdog());
    // Noise does not compress, so the first chunk fills the pipe and the other chunks wait.
    let mut noise = vec![0; 6 * BLOCK];
    fastrand::Rng::with_seed(1).fill(&mut noise);
    input.write_all(&noise).unwrap();
    drop(input);
    // The loop has ended when at most the consumer's thread is left.
    eventually(|| status_of(child.id(), "Threads:") == "1");

    let output = child.wait_with_output().unwrap();
    let error = String::from_utf8_lossy(&output.stderr);
    assert!(error.starts_with("compress: reading standard input: Connection reset"), "{error}");
    assert_eq!(output.status.code(), Some(1));
    assert!(output.stdout.len() < 2 * BLOCK, "{} bytes were written", output.stdout.len());
}

#[test]
fn endless_input_is_written_as_it_comes_until_the_pipe_closes() {
    let mut command = example("compress");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let (mut child, _watchdog) = (command.spawn().unwrap(), watchdog());
    let mut input = child.stdin.take().unwrap();
    let feeder = std::thread::spawn(move || while input.write_all(&[7; 4096]).is_ok() {});
    child.stdout.take().unwrap().read_exact(&mut [0; 1000]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
    feeder.join().unwrap();
}

#[test]
fn a_failure_ends_it_while_its_input_stays_open() {
    let mut command = example("compress");
    command.stdin(Stdio::piped()).stdout(Stdio::piped());
    let (mut child, _watchdog) = (command.spawn().unwrap(), watchdog());
    let mut input = child.stdin.take().unwrap();
    // The pipe closes after the header.
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    input.write_all(&[7; BLOCK]).unwrap();
    assert!(child.wait().unwrap().success());
}
