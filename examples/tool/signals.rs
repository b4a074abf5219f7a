//! Ctrl-C, SIGTERM and SIGHUP. The first asks the work to stop, and a second does not wait for it.

use std::sync::{LazyLock, OnceLock};

use concurrent_block::CancelToken;

/// Is cancelled by the first signal.
pub static STOP: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);
/// Is cancelled by the second, so its hooks are the last thing that the process does.
pub static LAST_CHANCE: LazyLock<CancelToken> = LazyLock::new(CancelToken::new);

static FIRST: OnceLock<i32> = OnceLock::new();

/// Runs `work`. If a signal came, the process then dies of it, so that a shell's loop ends too.
pub fn handle<T>(work: impl FnOnce() -> T) -> T {
    listen().expect("signals cannot be handled");
    let outcome = work();
    FIRST.get().inspect(|signal| die_of(**signal));
    outcome
}

fn receive(signal: i32) {
    if FIRST.set(signal).is_ok() {
        return STOP.cancel();
    }
    LAST_CHANCE.cancel();
    die_of(signal);
}

#[cfg(unix)]
fn listen() -> anyhow::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    // SAFETY: ignoring a signal runs no code. If it was not ignored, a handler follows at once.
    let is_under_nohup = unsafe { libc::signal(SIGHUP, libc::SIG_IGN) } == libc::SIG_IGN;
    let wanted = [SIGINT, SIGTERM].into_iter().chain((!is_under_nohup).then_some(SIGHUP));
    let mut signals = signal_hook::iterator::Signals::new(wanted)?;
    std::thread::Builder::new().spawn(move || signals.forever().for_each(receive))?;
    Ok(())
}

#[cfg(unix)]
fn die_of(signal: i32) {
    _ = signal_hook::low_level::emulate_default_handler(signal);
}

#[cfg(windows)]
fn listen() -> anyhow::Result<()> {
    const STATUS_CONTROL_C_EXIT: i32 = 0xC000_013A_u32 as i32;
    Ok(ctrlc::set_handler(|| receive(STATUS_CONTROL_C_EXIT))?)
}

#[cfg(windows)]
fn die_of(status: i32) {
    std::process::exit(status);
}
