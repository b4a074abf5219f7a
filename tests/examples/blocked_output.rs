//! Signals end an example even while it is blocked in a write.

use std::fs;
use std::io::ErrorKind;
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::Path;
use std::process::{Child, ChildStdout};

use libc::{SIGHUP, SIGINT, SIGTERM};

use super::run_jobs::{assert_ended, assert_no_spool, command, feed, finish, scripts, start};
use super::signals::endless_checksum;
use super::unix::{ignoring, send};
use super::*;

/// Waits until `child` has filled its standard output. Keep the result, or the pipe closes.
fn wait_until_full(child: &mut Child) -> ChildStdout {
    let unread = child.stdout.take().unwrap();
    // SAFETY: both calls get a live descriptor, and one a pointer to a live number.
    eventually(|| unsafe {
        let (pipe, mut held) = (unread.as_raw_fd(), 0);
        libc::ioctl(pipe, libc::FIONREAD, &mut held);
        // The pipe's pages need not be completely full.
        held > libc::fcntl(pipe, libc::F_GETPIPE_SZ) / 8 * 7
    });
    unread
}

/// The two ends of a stream that is already full, so that the next write blocks.
pub fn full_stream() -> (UnixStream, OwnedFd) {
    let (unread, mut writer) = UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    let error = std::io::copy(&mut std::io::repeat(0), &mut writer).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::WouldBlock);
    writer.set_nonblocking(false).unwrap();
    (unread, writer.into())
}

/// Creates so many files in `root` that the output of `checksum` does not fit in a pipe.
pub fn create_many_files(root: &Path) {
    for n in 0..1000 {
        fs::write(root.join(format!("{n:0100}")), "").unwrap();
    }
}

fn checksum_of_many_files(root: &Path) -> Child {
    create_many_files(root);
    ignoring(&mut example("checksum"), &[]).arg(root).stdout(Stdio::piped()).spawn().unwrap()
}

fn assert_one_signal_ends(mut child: Child, signal: i32) {
    send(child.id(), signal);
    assert_eq!(child.wait().unwrap().signal(), Some(signal));
}

#[test]
fn one_signal_ends_checksum_while_standard_output_is_blocked() {
    for signal in [SIGTERM, SIGHUP] {
        let (root, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
        let mut child = checksum_of_many_files(root.path());
        let _unread = wait_until_full(&mut child);
        assert_one_signal_ends(child, signal);
    }
}

#[test]
fn one_sigterm_ends_checksum_while_standard_error_is_blocked() {
    let (root, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let (_unread, stderr) = full_stream();
    assert_one_signal_ends(endless_checksum(root.path(), &[], stderr.into()), SIGTERM);
}

#[test]
fn one_sigterm_ends_compress_while_standard_output_is_blocked() {
    let (mut command, _watchdog) = (example("compress"), watchdog());
    command.stdin(fs::File::open("/dev/urandom").unwrap()).stdout(Stdio::piped());
    let mut child = ignoring(&mut command, &[]).spawn().unwrap();
    let _unread = wait_until_full(&mut child);
    assert_one_signal_ends(child, SIGTERM);
}

/// The first job takes a while to clean up, and the second job ignores SIGTERM.
const SLOW_TO_STOP: &str =
    "trap 'sleep 0.5; : >cleaned; exit 1' TERM; hang tidy\ntrap '' TERM; hang stubborn\n";

fn assert_one_sigterm_ends_the_jobs_too(child: Child, directory: &Path) {
    let noted = ["tidy", "stubborn"].map(|name| directory.join(name));
    eventually(|| noted.iter().all(|file| file.exists()));
    assert_one_signal_ends(child, SIGTERM);
    assert!(directory.join("cleaned").exists());
    for file in &noted {
        assert_ended(file);
    }
    assert_no_spool(directory);
}

#[test]
fn one_sigterm_ends_run_jobs_after_the_cleanup_while_standard_output_is_blocked() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let input = format!("seq 100000\n{SLOW_TO_STOP}");
    let mut child = start(directory.path(), &scripts(&["--jobs", "3"]), input.as_bytes());
    let _unread = wait_until_full(&mut child);
    assert_one_sigterm_ends_the_jobs_too(child, directory.path());
}

#[test]
fn one_sigterm_ends_run_jobs_after_the_cleanup_while_standard_error_is_blocked() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let (_unread, stderr) = full_stream();
    let mut command = command(directory.path(), &scripts(&["--jobs", "2"]));
    let child = feed(command.stderr(stderr), SLOW_TO_STOP.as_bytes());
    assert_one_sigterm_ends_the_jobs_too(child, directory.path());
}

#[test]
fn run_jobs_lists_the_jobs_that_ran_when_it_gives_up_on_a_blocked_standard_output() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    // With one job at a time, the last job starts only after all the others have ended.
    let quick: Vec<String> = (1..=20).map(|n| format!("echo {n}")).collect();
    let input = format!("echo printed\nseq 100000\n{}\nhang last\ntouch ran\n", quick.join("\n"));
    let mut child = start(directory.path(), &scripts(&["--jobs", "1"]), input.as_bytes());
    let _unread = wait_until_full(&mut child);
    eventually(|| directory.path().join("last").exists());
    send(child.id(), SIGTERM);
    let list = format!("run_jobs: also ran: seq 100000, {}; killed: hang last\n", quick.join(", "));
    assert_eq!(finish(child), (-SIGTERM, String::new(), list));
    assert!(!directory.path().join("ran").exists());
    assert_no_spool(directory.path());
}

#[test]
fn after_a_second_ctrl_c_the_list_includes_the_job_that_was_still_running() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let job = "stopping() { : >stopping; }; trap stopping TERM; : >started; after never";
    let input = format!("seq 100000\n{job}\n");
    let mut child = start(directory.path(), &scripts(&["--jobs", "1"]), input.as_bytes());
    let (_unread, stderr) = (wait_until_full(&mut child), child.stderr.take().unwrap());
    eventually(|| directory.path().join("started").exists());
    send(child.id(), SIGHUP);
    eventually(|| directory.path().join("stopping").exists());
    interrupt_while_blocked(child);
    let error = std::io::read_to_string(stderr).unwrap();
    // The job is killed before the list is printed, and its task may notice that in between.
    let allowed = ["unfinished", "killed"]
        .map(|heading| format!("run_jobs: also ran: seq 100000; {heading}: {job}\n"));
    assert!(allowed.contains(&error), "{error}");
}

/// Presses Ctrl-C until `child` ends. At its time limit `child` would end with the first signal, so
/// SIGHUP comes first to tell the two endings apart. `child` must be unable to finish after SIGHUP.
fn interrupt_while_blocked(mut child: Child) {
    send(child.id(), SIGHUP);
    eventually(|| !unix::lists(child.id(), "ShdPnd:", SIGHUP));
    while child.try_wait().unwrap().is_none() {
        send(child.id(), SIGINT);
        std::thread::yield_now();
    }
    assert_eq!(child.wait().unwrap().signal(), Some(SIGINT));
}

#[test]
fn a_second_ctrl_c_ends_a_program_whose_output_is_blocked() {
    let (root, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    // A nearly full pipe would not do, because `checksum` could stop before a write blocks. It
    // always reports the cancellation, so a full standard error always blocks it.
    let (_unread, stderr) = full_stream();
    interrupt_while_blocked(endless_checksum(root.path(), &[], stderr.into()));

    let input = b"after stubborn; seq 100000\ntrap '' TERM; hang stubborn\n";
    let mut child = start(root.path(), &scripts(&["--jobs", "2"]), input);
    let _unread = wait_until_full(&mut child);
    interrupt_while_blocked(child);
    assert_ended(&root.path().join("stubborn"));
}
