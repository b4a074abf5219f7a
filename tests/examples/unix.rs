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

/// Makes the program inherit exactly the `ignored` signals as such. The tests themselves may be
/// running under `nohup`, or in the background.
pub fn ignoring<'a>(command: &'a mut Command, ignored: &'static [i32]) -> &'a mut Command {
    use libc::{SIG_DFL, SIG_IGN, SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};
    // SAFETY: the closure only makes system calls, with plain numbers or a pointer to its own.
    unsafe {
        command.pre_exec(move || {
            for signal in [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGCHLD] {
                libc::signal(signal, if ignored.contains(&signal) { SIG_IGN } else { SIG_DFL });
            }
            // SIGQUIT would leave a core file.
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            Ok(())
        })
    }
}

/// Whether a running `process` has `signal` in the set that Linux lists as `field`.
pub fn lists(process: u32, field: &str, signal: i32) -> bool {
    u64::from_str_radix(&status_of(process, field), 16).unwrap() & (1 << (signal - 1)) != 0
}

/// Unlike a pipe's, this end is closed even while a forked child of another test holds a copy.
pub fn closed_pipe() -> Stdio {
    let (reader, writer) = std::os::unix::net::UnixStream::pair().unwrap();
    reader.shutdown(std::net::Shutdown::Both).unwrap();
    std::os::fd::OwnedFd::from(writer).into()
}

pub fn send(process: u32, signal: i32) {
    // SAFETY: `kill` takes plain numbers. Each caller passes a live process that its test started.
    assert_eq!(unsafe { libc::kill(process as libc::pid_t, signal) }, 0);
}

/// The examples that print, each with its arguments. `first_error` is kept too plain for this.
const PRINTERS: [(&str, &[&str]); 6] = [
    ("checksum", &["examples"]),
    ("compress", &[]),
    ("disk_usage", &["examples"]),
    ("fastest_mirror", &[]),
    ("hex_writer", &[]),
    ("run_jobs", &["echo"]),
];

fn with_output(name: &str, arguments: &[&str], output: Stdio) -> (i32, String, String) {
    let mut command = example(name);
    command.args(arguments).stdin(File::open("rustfmt.toml").unwrap());
    run_jobs::finish(command.stdout(output).stderr(Stdio::piped()).spawn().unwrap())
}

#[test]
fn on_a_closed_pipe_every_example_ends_quietly() {
    for (name, arguments) in PRINTERS {
        let (code, _, error) = with_output(name, arguments, closed_pipe());
        // The others have no work but their output.
        let expected = if name == "run_jobs" { -libc::SIGPIPE } else { 0 };
        assert_eq!((code, error.as_str()), (expected, ""), "{name}");
    }
}

#[test]
fn on_a_full_disk_every_example_says_so_and_fails() {
    for (name, arguments) in PRINTERS {
        let (code, _, error) =
            with_output(name, arguments, File::create("/dev/full").unwrap().into());
        assert!(code == 1 && error.contains("No space left"), "{code}: {error}");
    }
}
