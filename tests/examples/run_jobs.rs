use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Child, Stdio};

use super::*;

/// Starts `run_jobs` in `directory`, and leaves its input open.
fn start(directory: &Path, arguments: &[&str], input: &[u8]) -> Child {
    let mut command = example("run_jobs");
    command.current_dir(directory).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let child = command.spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(input).unwrap();
    child
}

fn finish(child: Child) -> (i32, String, String) {
    let _watchdog = watchdog();
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| bytes.escape_ascii().to_string().replace("\\n", "\n");
    (output.status.code().unwrap(), text(&output.stdout), text(&output.stderr))
}

fn jobs(arguments: &[&str], input: &[u8]) -> (i32, String, String) {
    finish(start(tempfile::tempdir().unwrap().path(), arguments, input))
}

/// Runs its line as a script. `hang` starts a process that does not end, and notes both ids.
const SHELL: [&str; 3] = [
    "sh",
    "-c",
    r#"hang() { sleep 3600 & echo $$ $! >new.$1; mv new.$1 $1; wait; }
    after() { until [ -e $1 ]; do sleep 0.01; done; }
    eval "$0""#,
];

fn scripts<'a>(options: &[&'a str]) -> Vec<&'a str> {
    [options, &SHELL].concat()
}

fn assert_ended(noted: &Path) {
    let _watchdog = watchdog();
    for id in fs::read_to_string(noted).unwrap().split_whitespace() {
        // An orphan stays a zombie where the first process reaps none.
        let state = || fs::read_to_string(format!("/proc/{id}/stat"));
        eventually(|| state().map_or(true, |state| state.contains(") Z ")));
    }
}

#[test]
fn a_line_is_one_argument_and_meets_no_shell() {
    let (code, out, _) =
        jobs(&["printf", "[%s]"], b"\xef\xbb\xbfa  b\n$HOME; * `x`\n\n-n\r\n\xff\nlast");
    assert_eq!((code, out.as_str()), (0, r"[a  b][$HOME; * `x`][][-n][\xff][last]"));
    assert_eq!(jobs(&["false"], b""), (0, String::new(), String::new()));
}

#[test]
fn outputs_are_whole_and_in_input_order_and_jobs_do_not_read_the_input() {
    let input = b"echo a1; touch a; after b; echo a2; echo A >&2\nafter a; cat; echo b; echo B >&2; touch b\nseq 100000 | wc -l\n";
    let (code, out, error) = jobs(&scripts(&["--jobs", "2"]), input);
    assert_eq!((code, out.as_str(), error.as_str()), (0, "a1\na2\nb\n100000\n", "A\nB\n"));
}

#[test]
fn no_more_jobs_run_at_once_than_the_limit() {
    let input = "mkdir only && sleep 0.01 && rmdir only\n".repeat(10);
    assert_eq!(jobs(&scripts(&["--jobs", "1"]), input.as_bytes()).0, 0);
}

#[test]
fn a_failure_stops_the_later_jobs_unless_told_to_keep_going() {
    let directory = tempfile::tempdir().unwrap();
    let input = b"after failed; echo first\nafter third; touch failed; exit 3\nhang third\n";
    let mut child = start(directory.path(), &scripts(&["--jobs", "3"]), input);
    let _still_open = child.stdin.take();
    let (code, out, error) = finish(child);
    assert_eq!((code, out.as_str()), (1, "first\n"));
    assert_eq!(error, "run_jobs: after third; touch failed; exit 3: exit status: 3\n");
    assert_ended(&directory.path().join("third"));

    let child = start(directory.path(), &scripts(&["--jobs", "1"]), b"false\ntouch ran\n");
    assert_eq!((finish(child).0, directory.path().join("ran").exists()), (1, false));

    let (code, out, error) = jobs(&scripts(&["--keep-going"]), b"exit 1\necho on\nexit 2\n");
    assert_eq!((code, out.as_str(), error.lines().count()), (1, "on\n", 2));
}

#[test]
fn a_job_that_times_out_is_killed_with_what_it_started() {
    // The job has to get as far as noting its ids: lengthen its time until it does.
    let directory = tempfile::tempdir().unwrap();
    let noted = directory.path().join("ids");
    let outcome = ["0.3", "3", "20"].into_iter().find_map(|seconds| {
        let arguments = scripts(&["--timeout", seconds]);
        let outcome = finish(start(directory.path(), &arguments, b"echo so far; hang ids\n"));
        noted.exists().then_some(outcome)
    });
    let message = "run_jobs: echo so far; hang ids: timed out\n";
    assert_eq!(outcome, Some((1, "so far\n".to_owned(), message.to_owned())));
    assert_ended(&noted);
}

#[test]
fn ctrl_c_kills_the_jobs_and_does_not_wait_for_more_input() {
    let directory = tempfile::tempdir().unwrap();
    let noted = ["a", "b"].map(|name| directory.path().join(name));
    let mut child = start(directory.path(), &scripts(&["--jobs", "3"]), b"hang a\nhang b\n");
    let (_still_open, _watchdog) = (child.stdin.take(), watchdog());
    eventually(|| noted.iter().all(|file| file.exists()));
    // SAFETY: `kill` takes plain numbers, and the child has not been reaped.
    assert_eq!(unsafe { libc::kill(child.id() as libc::pid_t, libc::SIGINT) }, 0);
    assert_eq!(finish(child), (130, String::new(), "run_jobs: interrupted\n".to_owned()));
    noted.iter().for_each(|file| assert_ended(file));
}

#[test]
fn a_bad_option_or_command_is_named() {
    for (arguments, cause) in [
        (&[][..], "no command"),
        (&["--jobs", "0", "true"], "--jobs needs"),
        (&["--timeout", "-1", "true"], "--timeout needs"),
        (&["--fast", "true"], "no option --fast"),
    ] {
        let (code, _, error) = run(example("run_jobs").args(arguments));
        assert!(code == 2 && error.starts_with("usage:") && error.contains(cause), "{error}");
    }
    let (code, _, error) = jobs(&["no-such-program"], b"x\n");
    assert!(
        code == 1 && error.contains("x: cannot start no-such-program: No such file"),
        "{error}"
    );
}
