//! A whole program that reads lines from a pipe, with `detached` and in other ways.

use std::env;
use std::io::{self, BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use concurrent_block::{concurrent, detached};

use crate::detached::{BUFFERED, UNBUFFERED, through_a_channel};
use crate::harness::Contest;
use crate::speed::OURS;

/// The environment variable that tells a child process how to read its input.
const CHILD: &str = "BENCHMARK_READER";
const DIRECT: &str = "the loop reads the pipe itself";

pub fn compare() {
    let short = String::from_iter((0..1_000_000).map(|n| format!("line {n}\n")));
    let long = format!("{}\n", "x".repeat(10_000_000)).repeat(10);
    for (title, text, rounds) in [
        ("1,000,000 short lines from a pipe", short, 3),
        ("10 lines of 10 MB from a pipe", long, 21),
    ] {
        let (text, expected) = (&text, text.lines().map(str::len).sum());
        let mut contest = Contest::new(title, 1).rounds(rounds);
        for reader in [OURS, UNBUFFERED, BUFFERED, DIRECT] {
            contest = contest.add(reader, &expected, move || pipe_into_child(reader, text));
        }
        let times = contest.run();
        for other in [UNBUFFERED, BUFFERED, DIRECT] {
            times.ratio(OURS, other, None);
        }
    }
}

/// Returns the number that the child prints.
fn pipe_into_child(reader: &str, text: &str) -> usize {
    let mut command = Command::new(env::current_exe().unwrap());
    command.env(CHILD, reader).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(text.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().parse().unwrap()
}

/// If this process is one that [`pipe_into_child`] started, prints the total length of its lines.
pub fn serve_as_child() -> bool {
    let Ok(reader) = env::var(CHILD) else { return false };
    let lines = || BufReader::new(io::stdin()).lines();
    let length = match reader.as_str() {
        OURS => total_length(detached(|| io::stdin().lines())),
        UNBUFFERED => total_length(through_a_channel(lines(), 0)),
        BUFFERED => total_length(through_a_channel(lines(), 256)),
        DIRECT => total_length(lines()),
        _ => panic!("unknown reader {reader:?}"),
    };
    println!("{}", length.unwrap());
    true
}

fn total_length(lines: impl Iterator<Item = io::Result<String>> + Send) -> io::Result<usize> {
    let lengths = concurrent!(for line in lines {
        line.map(|line| line.len())
    })?;
    Ok(lengths.into_iter().sum())
}
