//! How `checksum` and `run_jobs` stop on a signal, and which signals they ignore.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Child, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use libc::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM};

use super::run_jobs::{assert_ended, assert_no_spool, command, feed, finish, scripts, start};
use super::unix::{ignoring, lists, send};
use super::*;

/// Starts `checksum` on a file that takes hours, and waits until it is reading.
pub fn endless_checksum(root: &Path, ignored: &'static [i32], stderr: Stdio) -> Child {
    let sparse = root.canonicalize().unwrap().join("sparse");
    File::create(&sparse).unwrap().set_len(1 << 39).unwrap();
    let mut command = example("checksum");
    command.arg(root).stdout(Stdio::piped()).stderr(stderr);
    let child = ignoring(&mut command, ignored).spawn().unwrap();
    eventually(|| {
        let mut open = fs::read_dir(format!("/proc/{}/fd", child.id())).unwrap().flatten();
        open.any(|file| fs::read_link(file.path()).is_ok_and(|path| path == sparse))
    });
    child
}

#[test]
fn checksum_stops_on_ctrl_c_in_the_middle_of_a_large_file() {
    let (root, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let child = endless_checksum(root.path(), &[], Stdio::piped());
    send(child.id(), SIGINT);
    assert_eq!(finish(child), (-SIGINT, String::new(), "checksum: interrupted\n".to_owned()));
}

#[test]
fn checksum_in_the_background_of_a_script_ignores_ctrl_c() {
    let (root, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let child = endless_checksum(root.path(), &[SIGINT, SIGQUIT], Stdio::piped());
    let are_ignored = [SIGINT, SIGQUIT].map(|signal| lists(child.id(), "SigIgn:", signal));
    send(child.id(), SIGTERM);
    assert_eq!((are_ignored, finish(child).0), ([true, true], -SIGTERM));
}

#[test]
fn a_signal_ends_the_jobs_and_does_not_wait_for_more_input() {
    let stop = |signal: i32| {
        let directory = tempfile::tempdir().unwrap();
        let noted = ["a", "b"].map(|name| directory.path().join(name));
        let input = b"trap 'touch cleaned; exit 1' TERM; hang a\ntrap '' TERM; hang b\n";
        let mut child = start(directory.path(), &scripts(&["--jobs", "3"]), input);
        let _still_open = child.stdin.take();
        eventually(|| noted.iter().all(|file| file.exists()));
        send(child.id(), signal);
        let (code, out, error) = finish(child);
        assert_eq!((code, out.as_str()), (-signal, ""));
        let names = error.strip_prefix("run_jobs: interrupted\nrun_jobs: killed: ").unwrap();
        assert!(names.contains("hang a, ") && names.ends_with("hang b\n"), "{error}");
        for file in &noted {
            assert_ended(file);
        }
        assert!(directory.path().join("cleaned").exists());
        assert_no_spool(directory.path());
    };
    let _watchdog = watchdog();
    std::thread::scope(|scope| {
        for signal in [SIGINT, SIGTERM, SIGHUP, SIGQUIT] {
            let thread = std::thread::Builder::new().name(format!("signal {signal}"));
            thread.spawn_scoped(scope, move || stop(signal)).unwrap();
        }
    });
}

#[test]
fn under_nohup_a_hangup_stops_nothing() {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    fs::write(directory.path().join("list"), "touch started; after go; echo done\n").unwrap();
    let mut command = Command::new("nohup");
    command.arg(example("run_jobs").get_program()).args(scripts(&[])).current_dir(&directory);
    command.stdin(File::open(directory.path().join("list")).unwrap());
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    eventually(|| directory.path().join("started").exists());
    send(child.id(), SIGHUP);
    fs::write(directory.path().join("go"), "").unwrap();
    assert_eq!(finish(child), (0, "done\n".to_owned(), String::new()));
}

#[test]
fn signals_that_were_inherited_as_ignored_stop_nothing_and_fail_no_job() {
    const IGNORED: &[i32] = &[SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGCHLD];
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let mut command = command(directory.path(), &scripts(&[]));
    let child = feed(ignoring(&mut command, IGNORED), b"touch started; after go; echo done\n");
    eventually(|| directory.path().join("started").exists());
    for &signal in IGNORED {
        send(child.id(), signal);
    }
    fs::write(directory.path().join("go"), "").unwrap();
    assert_eq!(finish(child), (0, "done\n".to_owned(), String::new()));
}

#[test]
fn a_second_hangup_or_quit_lets_the_jobs_clean_up() {
    for (first, second) in
        [(SIGHUP, SIGHUP), (SIGINT, SIGHUP), (SIGHUP, SIGTERM), (SIGQUIT, SIGQUIT)]
    {
        let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
        let at = |name: &str| directory.path().join(name);
        let input = b"trap 'touch cleaning; after go; touch cleaned; exit 1' TERM; touch started; after never\n";
        let child = start(directory.path(), &scripts(&[]), input);
        eventually(|| at("started").exists());
        send(child.id(), first);
        eventually(|| at("cleaning").exists());
        send(child.id(), second);
        eventually(|| !lists(child.id(), "ShdPnd:", second));
        fs::write(at("go"), "").unwrap();
        let (code, _, error) = finish(child);
        assert!(code == -first && error.contains("interrupted"), "{code}: {error}");
        assert!(at("cleaned").exists());
    }
}

/// The examples count signals that come within this time as one request to stop.
const SAME_REQUEST: Duration = Duration::from_millis(100);

/// One run of a test whose steps have to happen within [`SAME_REQUEST`].
struct Attempt {
    has_passed: bool,
    /// The time from before the first of those steps until the example had ended.
    time: Duration,
}

/// Asserts that `attempt` passes, and repeats an attempt that proves nothing.
///
/// The examples read the real clock, so a busy machine can stretch the steps beyond
/// [`SAME_REQUEST`]. The example is then right to behave differently. An attempt that fails in less
/// time has no such excuse, and fails the test at once.
#[track_caller]
fn assert_passes_when_on_time(case: &str, attempt: impl Fn() -> Attempt) {
    const ATTEMPTS: usize = 8;
    for _ in 0..ATTEMPTS {
        let Attempt { has_passed, time } = attempt();
        if has_passed {
            return;
        }
        assert!(time >= SAME_REQUEST, "{case}: failed, although the steps took only {time:?}");
    }
    panic!("{case}: failed {ATTEMPTS} times, but the machine may have been too busy each time");
}

/// Sends `first`, and `second` a `pause` after the job has begun a cleanup that takes `cleanup`. The
/// attempt passes if the job finishes its cleanup, and the summary then names the job.
fn send_two(first: i32, pause: Duration, second: i32, cleanup: Duration) -> Attempt {
    let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
    let at = |name: &str| directory.path().join(name);
    let seconds = cleanup.as_secs_f64();
    let job =
        format!("trap ': >cleaning; sleep {seconds}; : >cleaned; exit 1' TERM; hang started\n");
    let child = start(directory.path(), &scripts(&[]), job.as_bytes());
    eventually(|| at("started").exists());
    let since = Instant::now();
    send(child.id(), first);
    eventually(|| at("cleaning").exists());
    thread::sleep(pause);
    send(child.id(), second);
    let (code, _, error) = finish(child);
    let time = since.elapsed();
    assert!(code == -first || code == -second, "{code}: {error}");
    Attempt { has_passed: at("cleaned").exists() && error.contains("killed: "), time }
}

#[test]
fn two_signals_that_come_together_are_one_request() {
    for (first, second) in [(SIGTERM, SIGTERM), (SIGINT, SIGINT), (SIGINT, SIGTERM)] {
        // The cleanup lasts long enough for the second signal to kill the job by mistake.
        let attempt = || send_two(first, Duration::ZERO, second, Duration::from_millis(500));
        assert_passes_when_on_time(&format!("signals {first} and {second}"), attempt);
    }
}

#[test]
fn a_later_ctrl_c_or_sigterm_does_not_wait_for_the_cleanup() {
    // The pause starts after the first signal has been handled, so a stall cannot make the two
    // signals count as one. The cleanup would end within the two seconds that a job is given.
    let (pause, cleanup) = (SAME_REQUEST * 3 / 2, Duration::from_millis(1800));
    for signal in [SIGINT, SIGTERM] {
        assert!(!send_two(signal, pause, signal, cleanup).has_passed, "{signal}");
    }
}

#[test]
fn half_a_line_is_not_run_if_the_signal_comes_just_after_the_end_of_the_input() {
    assert_passes_when_on_time("half a line", || {
        let (directory, _watchdog) = (tempfile::tempdir().unwrap(), watchdog());
        let mut child = start(directory.path(), &["touch"], b"whole\nhalf");
        eventually(|| directory.path().join("whole").exists());
        let since = Instant::now();
        drop(child.stdin.take());
        // This is time enough to run the half line by mistake.
        thread::sleep(Duration::from_millis(30));
        send(child.id(), SIGTERM);
        let (code, time) = (finish(child).0, since.elapsed());
        Attempt { has_passed: code == -SIGTERM && !directory.path().join("half").exists(), time }
    });
}
