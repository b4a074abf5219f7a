use std::fs;
use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Stdio};

use super::*;

/// `run_jobs` in `directory`, which holds its spool too.
pub fn command(directory: &Path, arguments: &[&str]) -> Command {
    in_directory(example("run_jobs"), directory, arguments)
}

/// `command` with pipes and no ignored signal, in a `directory` that holds its temporary files too.
pub fn in_directory(mut command: Command, directory: &Path, arguments: &[&str]) -> Command {
    command.current_dir(directory).env("TMPDIR", directory).args(arguments);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    unix::ignoring(&mut command, &[]);
    command
}

/// Starts `command`, and leaves its input open.
pub fn feed(command: &mut Command, input: &[u8]) -> Child {
    let child = command.spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(input).unwrap();
    child
}

pub fn start(directory: &Path, arguments: &[&str], input: &[u8]) -> Child {
    feed(&mut command(directory, arguments), input)
}

pub fn assert_no_spool(directory: &Path) {
    assert!(fs::read_dir(directory).unwrap().all(|entry| !entry.unwrap().path().is_dir()));
}

/// As `run`, with the number of a fatal signal as a negative code.
pub fn finish(child: Child) -> (i32, String, String) {
    let _watchdog = watchdog();
    let output = child.wait_with_output().unwrap();
    let text = |bytes: &[u8]| bytes.escape_ascii().to_string().replace("\\n", "\n");
    (
        output.status.code().unwrap_or_else(|| -output.status.signal().unwrap()),
        text(&output.stdout),
        text(&output.stderr),
    )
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

pub fn scripts<'a>(options: &[&'a str]) -> Vec<&'a str> {
    [options, &SHELL].concat()
}

pub fn assert_ended(noted: &Path) {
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
    assert_eq!(
        error,
        "run_jobs: after third; touch failed; exit 3: exit status: 3\nrun_jobs: killed: hang third\n"
    );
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
fn a_job_may_open_its_output_again() {
    let (code, out, error) = jobs(
        &scripts(&[]),
        b"echo a; echo b >/dev/stdout; echo c; echo A >&2; echo B >/dev/stderr\n",
    );
    assert_eq!((code, out.as_str(), error.as_str()), (0, "a\nb\nc\n", "A\nB\n"));
}

#[test]
fn a_job_ends_though_something_that_it_left_behind_holds_its_output() {
    let directory = tempfile::tempdir().unwrap();
    let input =
        b"sleep 3600 & echo $! >left; echo quiet\nyes >&2 & echo loud\nexec >&- 2>&-; sleep 0.1\n";
    let (code, out, _) =
        finish(feed(command(directory.path(), &scripts(&[])).stderr(Stdio::null()), input));
    assert_eq!((code, out.as_str()), (0, "quiet\nloud\n"));
    let left = fs::read_to_string(directory.path().join("left")).unwrap();
    unix::send(left.trim().parse().unwrap(), libc::SIGKILL);
}

#[test]
fn output_that_passes_through_another_process_is_kept_after_the_job_has_ended() {
    // The writer waits until the job has been reaped.
    let late =
        "(while kill -0 $$ 2>/dev/null; do :; done; echo late; echo LATE >&2) & echo early\n";
    let (code, out, error) = jobs(&scripts(&["--jobs", "1"]), late.repeat(20).as_bytes());
    assert_eq!((code, out, error), (0, "early\nlate\n".repeat(20), "LATE\n".repeat(20)));
}

#[test]
fn a_closed_pipe_on_either_stream_stops_the_jobs_and_ends_it_as_sigpipe_would() {
    for close in [Command::stdout::<Stdio>, Command::stderr::<Stdio>] {
        let directory = tempfile::tempdir().unwrap();
        let mut command = command(directory.path(), &scripts(&["--jobs", "2"]));
        close(&mut command, unix::closed_pipe());
        let input = b"after ids; echo out; echo warn >&2\nhang ids\n";
        let (code, _, error) = finish(feed(&mut command, input));
        assert_eq!((code, error.as_str()), (-libc::SIGPIPE, ""));
        assert_ended(&directory.path().join("ids"));
        assert_no_spool(directory.path());
    }
}

#[test]
fn a_job_that_cannot_be_killed_is_named_and_not_waited_for() {
    const CAP_KILL: libc::c_ulong = 5;
    let change_user = ["--reuid", "65534", "true"];
    if !Command::new("setpriv").args(change_user).output().is_ok_and(|it| it.status.success()) {
        return skip("only root can start a job as another user, with setpriv");
    }
    let directory = tempfile::tempdir().unwrap();
    let mut command = command(directory.path(), &scripts(&["--jobs", "2"]));
    // SAFETY: the closure only makes a system call with plain numbers.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_KILL);
            Ok(())
        });
    }
    // The second job ends by itself at its first write after `run_jobs` has gone.
    let job = "exec setpriv --reuid 65534 sh -c 'echo >&3; while echo; do sleep 0.1; done' 3>ready";
    let input = format!("until [ -s ready ]; do sleep 0.01; done; false\n{job}\n");
    let (code, _, error) = finish(feed(&mut command, input.as_bytes()));
    assert!(
        code == 1 && error.contains("\nrun_jobs: may still be running: exec setpriv"),
        "{error}"
    );
}

#[test]
fn a_job_that_prompts_on_the_terminal_fails() {
    let (_screen, terminal) = unix::terminal();
    let mut command = example("run_jobs");
    command.args(["sh", "-c", "read answer </dev/tty"]).stdin(Stdio::piped());
    // SAFETY: the closure only makes system calls with plain numbers.
    unsafe {
        command.stdout(terminal).stderr(Stdio::piped()).pre_exec(|| {
            libc::setsid();
            let failed = libc::ioctl(1, libc::TIOCSCTTY, 0) != 0;
            if failed { Err(std::io::Error::last_os_error()) } else { Ok(()) }
        });
    }
    let child = command.spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(b"x\n").unwrap();
    let (code, _, error) = finish(child);
    assert!(code == 1 && error.contains("/dev/tty"), "{error}");
}

#[test]
fn outputs_that_wait_behind_a_slow_job_take_neither_memory_nor_open_files() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let input =
        format!("after last\n{}touch last\n", "head -c 1000000 /dev/zero; echo >&2\n".repeat(150));
    let mut command = example("run_jobs");
    command.current_dir(&directory).env("TMPDIR", directory.path());
    command.args(scripts(&["--jobs", "3"])).stdin(Stdio::piped()).stdout(Stdio::piped());
    let few_files = libc::rlimit { rlim_cur: 64, rlim_max: 64 };
    // SAFETY: the closure only makes a system call, with a pointer to its own `rlimit`.
    unsafe {
        command.stderr(Stdio::null()).pre_exec(move || {
            libc::setrlimit(libc::RLIMIT_NOFILE, &few_files);
            Ok(())
        });
    }
    let mut child = command.spawn().unwrap();
    child.stdin.as_ref().unwrap().write_all(input.as_bytes()).unwrap();
    let mut output = std::io::Read::take(child.stdout.take().unwrap(), 150_000_000);
    assert_eq!(std::io::copy(&mut output, &mut std::io::sink()).unwrap(), 150_000_000);

    let peak = status_of(child.id(), "VmHWM:");
    assert!(peak.trim_end_matches("kB").trim().parse::<u32>().unwrap() < 20_000, "{peak}");
    assert!(child.wait().unwrap().success());
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1, "only `last` stays");
}

#[test]
fn a_failure_names_the_later_jobs_that_ran_and_those_that_were_killed() {
    // With two at a time, the last job starts only once the two before it are over.
    let input = b"after c; false\necho a\necho b\nhang c\n";
    let (code, out, error) = jobs(&scripts(&["--jobs", "2"]), input);
    assert_eq!((code, out.as_str()), (1, ""));
    assert!(error.ends_with("\nrun_jobs: also ran: echo a, echo b; killed: hang c\n"), "{error}");
}

#[test]
fn the_summary_tells_failures_and_clean_exits_apart_and_leaves_out_what_never_started() {
    let directory = tempfile::tempdir().unwrap();
    // Three of these hang, so the last starts only once the three others are over.
    let input = b"hang first\ntrue\ntrap 'exit 0' TERM; hang a\nno\0start\nexit 3\nhang b\n";
    let child = start(directory.path(), &scripts(&["--jobs", "3", "--keep-going"]), input);
    let _watchdog = watchdog();
    eventually(|| ["first", "a", "b"].iter().all(|name| directory.path().join(name).exists()));
    unix::send(child.id(), libc::SIGTERM);
    let summary = "also ran: true; exited 0 when told to stop: trap 'exit 0' TERM; hang a; \
        failed: exit 3; killed: hang first, hang b";
    let error = format!("run_jobs: interrupted\nrun_jobs: {summary}\n").replace('\'', "\\'");
    assert_eq!(finish(child), (-libc::SIGTERM, String::new(), error));
}

#[test]
fn a_long_line_is_not_echoed_whole() {
    let (code, _, error) = with_input(example("run_jobs").arg("true"), &[b'x'; 3 << 20]);
    let start = format!("run_jobs: line 1 ({}…): cannot start true", "x".repeat(100));
    assert!(code == 1 && error.starts_with(&start) && error.len() < 300, "{error:.300}");
}

#[test]
fn a_utf16_list_and_a_blank_line_are_named() {
    for list in [&b"\xff\xfea\0\r\0\n\0"[..], b"\xfe\xff\0a\0\r\0\n", b"a\0\n\0"] {
        let (code, out, error) = jobs(&["echo"], list);
        assert!(code == 1 && out.is_empty() && error.contains("UTF-16"), "{error}");
    }
    let (code, _, error) = jobs(&["test", "-n"], b"a\n\n");
    assert_eq!((code, error.as_str()), (1, "run_jobs: line 2 (blank): exit status: 1\n"));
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
