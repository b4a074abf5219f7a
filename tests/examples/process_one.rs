//! The examples as the first process of a container, which no signal of its own can kill.

use std::fs::{self, File};
use std::path::Path;
use std::process::Child;

use libc::{SIGHUP, SIGINT, SIGPIPE, SIGQUIT, SIGTERM};

use super::blocked_output::full_stream;
use super::run_jobs::{assert_no_spool, feed, finish, in_directory, scripts};
use super::unix::{closed_pipe, lists, send};
use super::*;

fn unshare() -> Command {
    let mut command = Command::new("unshare");
    command.args(["--user", "--map-root-user", "--pid", "--fork", "--kill-child"]);
    command
}

fn has_namespaces() -> bool {
    let is_allowed = unshare().arg("true").status().is_ok_and(|status| status.success());
    if !is_allowed {
        skip_for_missing_tool("unshare is not installed, or may not make namespaces");
    }
    is_allowed
}

fn as_process_one(name: &str, directory: &Path, arguments: &[&str]) -> Command {
    let mut command = unshare();
    command.arg(example(name).get_program());
    in_directory(command, directory, arguments)
}

/// The example's id outside its namespace, once it has been started.
fn process_under(unshare: &Child) -> Option<u32> {
    let parent = format!("\nPPid:\t{}\n", unshare.id());
    let is_child = |id: &u32| {
        fs::read_to_string(format!("/proc/{id}/status")).is_ok_and(|it| it.contains(&parent))
    };
    let entries = fs::read_dir("/proc").unwrap().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).find(is_child)
}

#[test]
fn run_jobs_cleans_up_and_ends_with_128_plus_the_signal() {
    if !has_namespaces() {
        return;
    }
    for signal in [SIGTERM, SIGINT, SIGHUP, SIGQUIT] {
        let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
        let mut command = as_process_one("run_jobs", directory.path(), &scripts(&[]));
        let child = feed(&mut command, b"trap 'touch cleaned; exit 1' TERM; hang started\n");
        eventually(|| directory.path().join("started").exists());
        send(process_under(&child).unwrap(), signal);
        let (code, _, error) = finish(child);
        assert!(code == 128 + signal && error.contains("killed: "), "{code}: {error}");
        assert!(directory.path().join("cleaned").exists());
        assert_no_spool(directory.path());
    }
}

#[test]
fn checksum_ends_with_128_plus_the_signal() {
    if !has_namespaces() {
        return;
    }
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    File::create(directory.path().join("sparse")).unwrap().set_len(1 << 39).unwrap();
    let child = as_process_one("checksum", directory.path(), &["."]).spawn().unwrap();
    eventually(|| process_under(&child).is_some_and(|id| lists(id, "SigCgt:", SIGQUIT)));
    send(process_under(&child).unwrap(), SIGTERM);
    assert_eq!(finish(child), (128 + SIGTERM, String::new(), "checksum: interrupted\n".to_owned()));
}

#[test]
fn one_sigterm_ends_an_example_whose_output_is_blocked() {
    if !has_namespaces() {
        return;
    }
    for (name, arguments) in [
        ("checksum", &["missing"][..]),
        ("compress", &[]),
        ("disk_usage", &["."]),
        ("fastest_mirror", &[]),
        ("run_jobs", &["echo"]),
    ] {
        let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
        let (_unread, full) = full_stream();
        let mut command = as_process_one(name, directory.path(), arguments);
        let child = command.stdout(full.try_clone().unwrap()).stderr(full).spawn().unwrap();
        eventually(|| process_under(&child).is_some_and(|id| lists(id, "SigCgt:", SIGQUIT)));
        send(process_under(&child).unwrap(), SIGTERM);
        assert_eq!(finish(child).0, 128 + SIGTERM, "{name}");
    }
}

#[test]
fn a_closed_pipe_ends_run_jobs_with_141() {
    if !has_namespaces() {
        return;
    }
    let directory = tempfile::tempdir().unwrap();
    let mut command = as_process_one("run_jobs", directory.path(), &["echo"]);
    let child = feed(command.stdout(closed_pipe()), b"a\n");
    assert_eq!(finish(child), (128 + SIGPIPE, String::new(), String::new()));
}

#[test]
fn the_orphans_of_a_job_that_is_stopped_are_waited_for() {
    if !has_namespaces() {
        return;
    }
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    // A zombie would still answer `kill`.
    let input = b"hang ids\nafter ids; ! kill -0 $(cut -d' ' -f2 ids) 2>/dev/null && echo gone\n";
    let arguments = scripts(&["--jobs", "1", "--timeout", "2", "--keep-going"]);
    let child = feed(&mut as_process_one("run_jobs", directory.path(), &arguments), input);
    let (code, out, error) = finish(child);
    assert_eq!((code, out.as_str()), (1, "gone\n"), "{error}");
}
