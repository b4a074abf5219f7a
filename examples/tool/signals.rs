//! Ctrl-C, SIGTERM, SIGHUP and SIGQUIT. Each asks the work to stop. Only a later Ctrl-C or SIGTERM
//! does not wait for that, as a terminal that closes sends SIGHUP twice.

use std::process::ExitCode;
use std::sync::{LazyLock, OnceLock};
use std::time::{Duration, Instant};

use concurrent_block::CancelToken;

/// Is cancelled by the first signal.
pub static STOP: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);
/// Is cancelled by a signal that insists, so its hooks are the last thing that the process does.
pub static LAST_CHANCE: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);

static FIRST: OnceLock<i32> = OnceLock::new();

/// A signal this soon after the first is the same request by another way: GNU `timeout` signals its
/// child and then the whole group, and a wrapper may pass on a Ctrl-C that we got too.
const ECHO: Duration = Duration::from_millis(100);

/// Runs `work`. If a signal came, the process then dies of it, so that a shell's loop ends too.
pub fn handle(work: impl FnOnce() -> ExitCode) -> ExitCode {
    listen().expect("signals cannot be handled");
    let status = work();
    if let Some(&signal) = FIRST.get() {
        die_of(signal);
    }
    status
}

/// Makes [`handle`] end as SIGPIPE would, which Rust ignores: quietly, and with no success.
pub fn closed_pipe() -> ExitCode {
    #[cfg(unix)]
    ask_to_stop(libc::SIGPIPE);
    ExitCode::FAILURE
}

fn ask_to_stop(signal: i32) {
    FIRST.get_or_init(|| signal);
    STOP.cancel();
}

fn ask_then_insist(signal: i32) {
    static FIRST_ASKED: OnceLock<Instant> = OnceLock::new();
    let now = Instant::now();
    if now - *FIRST_ASKED.get_or_init(|| now) > ECHO {
        LAST_CHANCE.cancel();
        die_of(signal);
    }
    ask_to_stop(signal);
}

#[cfg(unix)]
fn listen() -> anyhow::Result<()> {
    use libc::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};

    // `nohup` ignores SIGHUP for us, and a script SIGINT and SIGQUIT for its background jobs.
    let wanted = [SIGINT, SIGTERM, SIGHUP, SIGQUIT].into_iter().filter(|it| !is_ignored(*it));
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    std::thread::Builder::new().spawn(move || {
        for signal in signals.forever() {
            match signal {
                SIGINT | SIGTERM => ask_then_insist(signal),
                _ => ask_to_stop(signal),
            }
        }
    })?;
    Ok(())
}

#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: zeroes are a valid `sigaction`, and with no new action the call only fills in the old.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action);
        action.sa_sigaction == libc::SIG_IGN
    }
}

#[cfg(unix)]
fn die_of(signal: i32) {
    // Process 1, as in a container, cannot die of its own signal. This is the status a shell gives.
    if std::process::id() == 1 {
        signal_hook::low_level::exit(128 + signal);
    }
    _ = signal_hook::low_level::emulate_default_handler(signal);
}

#[cfg(windows)]
fn listen() -> anyhow::Result<()> {
    const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32 as i32;
    Ok(ctrlc::set_handler(|| ask_then_insist(STATUS_CONTROL_C_EXIT))?)
}

#[cfg(windows)]
fn die_of(status: i32) {
    std::process::exit(status);
}
