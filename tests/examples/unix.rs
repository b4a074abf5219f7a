//! Terminals, signals and pipes, and how every example ends when it cannot write.

use std::fs::File;
use std::os::fd::FromRawFd;
use std::os::unix::process::CommandExt;
use std::process::Stdio;
use std::ptr;

use super::*;

/// A new terminal: the side that shows, and the side that a program gets.
pub fn terminal() -> (File, File) {
    let (mut screen, mut program) = (0, 0);
    // SAFETY: the pointers are to live numbers or null, and each new descriptor gets one owner.
    let files = unsafe {
        assert_eq!(
            libc::openpty(&mut screen, &mut program, ptr::null_mut(), ptr::null(), ptr::null()),
            0
        );
        [screen, program].map(|descriptor| File::from_raw_fd(descriptor))
    };
    // Unlike the originals, clones are closed in the programs that other tests start.
    files.map(|file| file.try_clone().unwrap()).into()
}

/// The tests themselves may be running under `nohup`.
pub fn with_default_signals(command: &mut Command) -> &mut Command {
    // SAFETY: the closure only makes a system call with plain numbers.
    unsafe {
        command.pre_exec(|| {
            libc::signal(libc::SIGHUP, libc::SIG_DFL);
            Ok(())
        })
    }
}

pub fn send(process: u32, signal: i32) {
    // SAFETY: `kill` takes plain numbers. Each caller passes a live process that its test started.
    assert_eq!(unsafe { libc::kill(process as libc::pid_t, signal) }, 0);
}

/// Runs each example that prints, with `output` as its standard output.
fn with_output(output: impl Fn() -> Stdio) -> [(i32, String, String); 6] {
    let commands: [(&str, &[&str]); 6] = [
        ("checksum", &["examples"]),
        ("compress", &[]),
        ("disk_usage", &["examples"]),
        ("fastest_mirror", &[]),
        ("first_error", &[]),
        ("run_jobs", &["echo"]),
    ];
    commands.map(|(name, arguments)| {
        run(example(name)
            .args(arguments)
            .stdin(File::open("rustfmt.toml").unwrap())
            .stdout(output()))
    })
}

#[test]
fn on_a_closed_pipe_every_example_ends_quietly() {
    // Unlike a pipe's, this end is closed even while a forked child of another test holds a copy.
    let closed = || {
        let (reader, writer) = std::os::unix::net::UnixStream::pair().unwrap();
        reader.shutdown(std::net::Shutdown::Both).unwrap();
        std::os::fd::OwnedFd::from(writer).into()
    };
    for (code, _, error) in with_output(closed) {
        assert_eq!((code, error.as_str()), (0, ""));
    }
}

#[test]
fn on_a_full_disk_every_example_says_so_and_fails() {
    for (code, _, error) in with_output(|| File::create("/dev/full").unwrap().into()) {
        assert!(code == 1 && error.contains("No space left"), "{code}: {error}");
    }
}
