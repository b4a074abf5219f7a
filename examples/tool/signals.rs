//! Stops a program cleanly on Ctrl-C (SIGINT), SIGTERM, SIGHUP or SIGQUIT. On Windows, only the
//! console's Ctrl-C and Ctrl-Break are handled.
//!
//! A program wraps its work in [`handle`], and gives its blocks the option `cancel = &STOP`. When a
//! signal arrives:
//!
//! 1. The signal handler records the signal.
//! 2. A background thread cancels [`STOP`]. The handler cannot do this, because cancelling a token
//!    takes locks and runs hooks, and neither is safe in a signal handler.
//! 3. The work returns, and [`handle`] ends the process with the recorded signal.
//!
//! Cancellation cannot interrupt a blocked write, so the work may never return. The process
//! therefore exits without waiting for the work when a time limit has passed since the first
//! signal, or when Ctrl-C or SIGTERM is repeated. A repeated SIGHUP or SIGQUIT changes nothing. For
//! example, closing a terminal can send SIGHUP twice, and the work should still clean up.

use std::process::ExitCode;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};
use std::sync::{LazyLock, Once, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use concurrent_block::{CancelToken, Cancelled};

/// The first signal cancels this token.
pub static STOP: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);

/// This token is cancelled just before the process exits without waiting for the work. No
/// destructors run in that case, so register essential cleanup as a hook on this token. The hook
/// must not block.
pub static LAST_CHANCE: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);

/// This token is cancelled after the hooks of [`LAST_CHANCE`] have run. Register a final message as
/// a hook on this token. The hook may block, because the process waits at most [`TIME_TO_REPORT`].
pub static LAST_REPORT: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);

/// This time runs out only if the final message cannot be written.
const TIME_TO_REPORT: Duration = Duration::from_secs(1);

/// Signals that arrive within this time of each other count as one request to stop. For example,
/// GNU `timeout` signals its child and then the whole process group, so the child gets two signals.
pub const SAME_REQUEST: Duration = Duration::from_millis(100);

/// The number of the first signal that arrived, or 0 if no signal has arrived.
static FIRST_SIGNAL: AtomicI32 = AtomicI32::new(0);

/// Runs `work` with the signal handlers installed. After the first signal, `work` has `time_limit`
/// to return.
///
/// If a signal arrived, the process is then terminated by that signal, whatever `work` returned. A
/// shell needs to see this to stop the script or loop that started the program.
pub fn handle(time_limit: Duration, work: impl FnOnce() -> ExitCode) -> ExitCode {
    thread::spawn(move || enforce(time_limit));
    listen().expect("cannot install the signal handlers");
    let status = work();
    if let Some(signal) = first_signal() {
        terminate_with(signal);
    }
    status
}

/// Like [`concurrent_block::checkpoint`], but also fails if a signal has been recorded and [`STOP`]
/// has not been cancelled yet. Call this before a step that cannot be undone.
///
/// Ctrl-C kills every program in a pipeline, so the input can end before the background thread has
/// cancelled `STOP`. The token alone would make that look like the normal end of the input.
pub fn checkpoint() -> Result<(), Cancelled> {
    match first_signal() {
        Some(_) => Err(Cancelled::Requested),
        None => concurrent_block::checkpoint(),
    }
}

/// Makes [`handle`] terminate the process with SIGPIPE. This is how a Unix tool normally ends when
/// its output is closed, but Rust programs ignore SIGPIPE. On Windows the exit status is 1.
pub fn closed_pipe() -> ExitCode {
    #[cfg(unix)]
    record(libc::SIGPIPE);
    ExitCode::FAILURE
}

/// Makes the signals end the process immediately. A program that has nothing to clean up calls this
/// instead of [`handle`].
///
/// Ending the process is already the default action of these signals, except in process 1, such as
/// the first process of a container. Process 1 ignores a signal for which it has no handler.
pub fn exit_on_signal() {
    #[cfg(unix)]
    if std::process::id() == 1 {
        for signal in signals_to_handle() {
            // SAFETY: in process 1, `terminate_with` only calls `getpid` and `_exit`, which are
            // both async-signal-safe.
            unsafe { signal_hook::low_level::register(signal, move || terminate_with(signal)) }
                .expect("cannot install the signal handlers");
        }
    }
}

/// Remembers `signal`, unless an earlier signal has been recorded.
fn record(signal: i32) {
    _ = FIRST_SIGNAL.compare_exchange(0, signal, SeqCst, SeqCst);
}

fn first_signal() -> Option<i32> {
    Some(FIRST_SIGNAL.load(SeqCst)).filter(|signal| *signal != 0)
}

fn stop(signal: i32) {
    record(signal);
    STOP.cancel();
}

/// Stops the work on the first call, and exits if the user repeats the request later.
fn stop_or_exit(signal: i32) {
    static FIRST_CALL: OnceLock<Instant> = OnceLock::new();
    let now = Instant::now();
    if now - *FIRST_CALL.get_or_init(|| now) > SAME_REQUEST {
        exit_without_waiting(signal);
    }
    stop(signal);
}

/// Waits until [`STOP`] is cancelled, and exits if the process is still running `time_limit` later.
fn enforce(time_limit: Duration) {
    _ = STOP.sleep(Duration::MAX);
    if let Some(signal) = first_signal() {
        thread::sleep(time_limit);
        exit_without_waiting(signal);
    }
}

fn exit_without_waiting(signal: i32) {
    // If two threads get here, the second must not end the process while the first runs the hooks.
    static CLEANUP: Once = Once::new();
    CLEANUP.call_once(|| {
        LAST_CHANCE.cancel();
        report();
    });
    terminate_with(signal);
}

/// Runs the hooks of [`LAST_REPORT`] on another thread, because a write can block forever.
fn report() {
    let (sender, reported) = mpsc::channel();
    // If the thread cannot be started, the sender is dropped, which ends the wait.
    _ = thread::Builder::new().spawn(move || {
        LAST_REPORT.cancel();
        _ = sender.send(());
    });
    _ = reported.recv_timeout(TIME_TO_REPORT);
}

#[cfg(unix)]
fn listen() -> anyhow::Result<()> {
    let wanted = signals_to_handle();
    let mut signals = signal_hook::iterator::Signals::new(&wanted)?;
    for signal in wanted {
        // SAFETY: `record` is a single atomic operation, so it is async-signal-safe.
        unsafe { signal_hook::low_level::register(signal, move || record(signal)) }?;
    }
    thread::Builder::new().name("signals".to_owned()).spawn(move || {
        for signal in signals.forever() {
            match signal {
                libc::SIGINT | libc::SIGTERM => stop_or_exit(signal),
                _ => stop(signal),
            }
        }
    })?;
    Ok(())
}

/// Leaves out the signals that the parent process set to be ignored. For example, `nohup` does that
/// for SIGHUP, and a shell script does it for SIGINT and SIGQUIT in its background jobs.
#[cfg(unix)]
fn signals_to_handle() -> Vec<i32> {
    let all = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT];
    all.into_iter().filter(|signal| !is_ignored(*signal)).collect()
}

#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeroes is a valid `sigaction`. The new action is null, so the call changes
    // nothing and only writes the current action to `action`.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(unix)]
fn terminate_with(signal: i32) {
    // Process 1 cannot be terminated by a signal that it sends to itself. Exit with the status that
    // a shell reports for the signal instead.
    if std::process::id() == 1 {
        signal_hook::low_level::exit(128 + signal);
    }
    _ = signal_hook::low_level::emulate_default_handler(signal);
}

/// Windows has no signal numbers, so the exit status for Ctrl-C is used as the number. The ctrlc
/// crate calls the closure on a background thread, so steps 1 and 2 both happen on that thread.
#[cfg(windows)]
fn listen() -> anyhow::Result<()> {
    const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32 as i32;
    Ok(ctrlc::set_handler(|| stop_or_exit(STATUS_CONTROL_C_EXIT))?)
}

#[cfg(windows)]
fn terminate_with(status: i32) {
    std::process::exit(status);
}
