//! Runs each example and checks its output.

#[cfg(target_os = "linux")]
mod blocked_output;
#[cfg(target_os = "linux")]
mod compress;
mod hex_writer;
#[cfg(target_os = "linux")]
mod late_signal_thread;
#[cfg(target_os = "linux")]
mod on_a_real_tree;
#[cfg(target_os = "linux")]
mod process_one;
#[cfg(target_os = "linux")]
mod run_jobs;
#[cfg(target_os = "linux")]
mod signals;
#[path = "../support/mod.rs"]
mod support;
#[cfg(target_os = "linux")]
mod unix;

use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Once;

use support::*;

/// `cargo test --test examples` alone would not build them.
fn example(name: &str) -> Command {
    static BUILT: Once = Once::new();
    let profile_dir: PathBuf = std::env::current_exe().unwrap().ancestors().nth(2).unwrap().into();
    BUILT.call_once(|| {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--examples"]);
        cargo.args(profile_dir.ends_with("release").then_some("--release"));
        cargo.args(cfg!(feature = "pool").then_some("--features=pool"));
        cargo.args(cfg!(feature = "tracing").then_some("--features=tracing"));
        assert!(cargo.status().unwrap().success());
    });
    Command::new(profile_dir.join("examples").join(name))
}

/// The exit code, standard output and standard error.
fn run(command: &mut Command) -> (i32, String, String) {
    let _watchdog = watchdog();
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    (output.status.code().unwrap(), text(&output.stdout), text(&output.stderr))
}

#[test]
fn first_error_shows_one_error() {
    let (code, out, _) = run(&mut example("first_error"));
    let allowed = [29, 59, 89].map(|call| format!("first error: call {call} failed\n"));
    assert!(code == 0 && allowed.contains(&out), "{out}");
}

#[test]
fn fastest_mirror_picks_the_good_one_and_frees_the_blocked_reads() {
    let (code, out, _) = run(&mut example("fastest_mirror"));
    // On a stalled machine the deadline can come before the broken mirror's answer.
    let allowed = ["closed without a reply", "timed out"].map(|broken| {
        format!("good won: hello\nno mirror answered:\n  slow: timed out\n  broken: {broken}\n  silent: timed out\n")
    });
    assert!(code == 0 && allowed.contains(&out), "{out}");
}

#[test]
fn a_missing_path_is_named_and_a_missing_argument_shows_the_usage() {
    for name in ["checksum", "disk_usage"] {
        let (code, _, error) = run(example(name).arg("no/such/place"));
        assert!(code == 1 && error.contains("no/such/place"), "{error}");
        let (code, _, error) = run(&mut example(name));
        assert!(code == 2 && error.starts_with("usage:"), "{error}");
    }
}

/// The exit code and standard error of an example that has to end though its input stays open.
fn with_open_input(name: &str, input: &[u8]) -> (Option<i32>, String) {
    let mut command = example(name);
    let _watchdog = watchdog();
    let mut child = command.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut still_open = child.stdin.take().unwrap();
    still_open.write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8(output.stderr).unwrap())
}

/// Runs an example on an `input` that ends.
fn with_input(command: &mut Command, input: &[u8]) -> (i32, String, String) {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, input).unwrap();
    run(command.stdin(file.reopen().unwrap()))
}

#[test]
fn check_paths_fails_at_once_though_its_input_stays_open() {
    let (code, error) = with_open_input("check_paths", b".\nmissing\n");
    assert!(code == Some(1) && error.starts_with("Error: \"missing\"\n"), "{error}");
}

#[test]
fn check_paths_takes_a_byte_order_mark_and_blank_lines_as_people_mean_them() {
    let list = "\u{feff}Cargo.toml\r\n\r\n \t\ndocs\n\n";
    assert_eq!(with_input(&mut example("check_paths"), list.as_bytes()).0, 0);
    let (code, _, error) = with_input(&mut example("check_paths"), "\u{feff}docs \n".as_bytes());
    assert!(code == 1 && error.starts_with("Error: \"docs \"\n"), "{error}");
}

fn blames(error: &str, line: usize, cause: &str) -> bool {
    error.starts_with(&format!("Error: line {line} of standard input\n")) && error.contains(cause)
}

#[test]
fn check_numbers_waits_neither_for_a_full_batch_nor_for_the_rest_of_a_line() {
    for (input, line) in [(&b"x\n"[..], 1), (b"1\nx\n", 2), (b"1\r\nx\r\n2", 2)] {
        let (code, error) = with_open_input("check_numbers", input);
        assert!(code == Some(1) && blames(&error, line, "\"x\" is not a whole number"), "{error}");
    }
}

#[test]
fn check_numbers_keeps_lines_whole_across_batches_and_reads_the_last() {
    // A batch that ended after a sign would leave no number.
    let numbers = "+0000001\n".repeat(20_000);
    assert_eq!(with_input(&mut example("check_numbers"), numbers.as_bytes()).0, 0);
    let (code, _, error) = with_input(&mut example("check_numbers"), (numbers + "last").as_bytes());
    assert!(code == 1 && blames(&error, 20_001, "\"last\""), "{error}");
}

#[test]
fn check_numbers_takes_ordinary_files_as_people_mean_them() {
    let extremes = format!("{}\n{}\n", i64::MIN, u64::MAX);
    for input in
        ["", "\u{feff}1\r\n2\r\n", "1\n\n \t\n2\n\n", " 1\t\n\u{a0}2 ", "-2\n+2\n", &extremes]
    {
        let (code, _, error) = with_input(&mut example("check_numbers"), input.as_bytes());
        assert_eq!((code, error.as_str()), (0, ""), "{input:?}");
    }
}

#[test]
fn check_numbers_names_the_line_and_the_cause_of_what_it_refuses() {
    let huge = "9".repeat(40);
    for (input, line, cause) in [
        (&b"\xef\xbb\xbf1\n\n 1.5 \n"[..], 3, "\"1.5\" is not a whole number"),
        (b"1 2\n", 1, "\"1 2\" is not a whole number"),
        (huge.as_bytes(), 1, "too large"),
        (b"1\r2\r", 1, "CR alone"),
        (b"1\x002\x00", 1, "UTF-16"),
        (b"\xff\xfe1\x00", 1, "valid UTF-8"),
        (b"1\n\xa02\n", 2, "valid UTF-8"),
    ] {
        let (code, _, error) = with_input(&mut example("check_numbers"), input);
        assert!(code == 1 && blames(&error, line, cause), "{error}");
    }
}
