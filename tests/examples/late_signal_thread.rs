//! A signal counts from the moment that its handler runs, however late the thread that cancels the
//! token is. These tests make that thread as late as possible: they suspend it with `ptrace`.

use std::os::unix::process::ExitStatusExt;
use std::process::Child;
use std::{fs, io, ptr};

use libc::{SIGINT, c_void, pid_t};

use super::blocked_output::create_many_files;
use super::run_jobs::{finish, in_directory, scripts, start};
use super::unix::{lists, send};
use super::*;

fn is_asleep(thread: u32) -> bool {
    status_of(thread, "State:").starts_with('S')
}

fn signal_thread(child: &Child) -> Option<u32> {
    let mut threads = fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten();
    let thread = threads.find(|thread| {
        fs::read_to_string(thread.path().join("comm")).is_ok_and(|name| name == "signals\n")
    })?;
    thread.file_name().to_str()?.parse().ok()
}

/// Waits until a traced `thread` is suspended or has ended.
fn wait_for(thread: pid_t) {
    // SAFETY: `waitpid` takes plain numbers, and accepts null for the status.
    assert_eq!(unsafe { libc::waitpid(thread, ptr::null_mut(), libc::__WALL) }, thread);
}

/// Suspends the signal thread of `child` for good. Returns `None` if `ptrace` is not allowed.
fn suspend_signal_thread(child: &Child) -> Option<pid_t> {
    eventually(|| signal_thread(child).is_some_and(is_asleep));
    let thread = signal_thread(child).unwrap() as pid_t;
    for request in [libc::PTRACE_SEIZE, libc::PTRACE_INTERRUPT] {
        let null = ptr::null_mut::<c_void>();
        // SAFETY: neither request reads or writes memory, and the thread belongs to our own child.
        if unsafe { libc::ptrace(request, thread, null, null) } != 0 {
            let error = io::Error::last_os_error();
            skip_for_missing_tool(&format!("ptrace is not allowed: {error}"));
            return None;
        }
    }
    wait_for(thread);
    Some(thread)
}

/// Sends Ctrl-C, and waits until the handler has returned. Linux runs it on the main thread.
fn interrupt(child: &Child) {
    send(child.id(), SIGINT);
    eventually(|| !lists(child.id(), "ShdPnd:", SIGINT));
    eventually(|| is_asleep(child.id()));
}

#[test]
fn after_ctrl_c_no_job_starts_and_the_end_of_the_input_is_no_success() {
    for input in ["", "touch ran", "touch ran\n"] {
        let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
        let mut child = start(directory.path(), &scripts(&["--keep-going"]), b"");
        let Some(thread) = suspend_signal_thread(&child) else { return drop(finish(child)) };
        interrupt(&child);
        child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
        wait_for(thread);
        let expected = (-SIGINT, String::new(), "run_jobs: interrupted\n".to_owned());
        assert_eq!(finish(child), expected, "{input:?}");
        assert!(!directory.path().join("ran").exists(), "{input:?}");
    }
}

#[test]
fn a_job_that_the_same_ctrl_c_killed_does_not_hide_the_interruption() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let job = "touch started; after go; kill -INT $$";
    let input = format!("{job}\ntouch ran\n");
    let arguments = scripts(&["--jobs", "1", "--keep-going"]);
    let mut child = start(directory.path(), &arguments, input.as_bytes());
    drop(child.stdin.take());
    eventually(|| directory.path().join("started").exists());
    let thread = suspend_signal_thread(&child);
    interrupt(&child);
    fs::write(directory.path().join("go"), "").unwrap();
    let Some(thread) = thread else { return drop(finish(child)) };
    wait_for(thread);
    let error = format!("run_jobs: interrupted\nrun_jobs: failed: {job}\n");
    assert_eq!(finish(child), (-SIGINT, String::new(), error));
    assert!(!directory.path().join("ran").exists());
}

#[test]
fn a_reader_that_the_same_ctrl_c_killed_does_not_make_checksum_succeed() {
    let (root, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    // More lines than a pipe holds, so that `checksum` cannot finish.
    create_many_files(root.path());
    let mut child = in_directory(example("checksum"), root.path(), &["."]).spawn().unwrap();
    let Some(thread) = suspend_signal_thread(&child) else { return drop(finish(child)) };
    interrupt(&child);
    drop(child.stdout.take());
    wait_for(thread);
    assert_eq!(child.wait().unwrap().signal(), Some(SIGINT));
}
