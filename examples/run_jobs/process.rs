//! Runs one job, and stops it if it takes too long or the block is cancelled.

use std::io;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Error, Result, bail, ensure};
use concurrent_block::is_cancelled;

use crate::capture::Capture;
use crate::line::Line;
use crate::options::Options;

/// How a job ended.
pub enum End {
    NotStarted(Error),
    Exited(ExitStatus),
    TimedOut,
    /// It was told to stop, as the run is ending.
    Stopped(ExitStatus),
    /// It could not be stopped or waited for, as one that has become another user's.
    Lost(io::Error),
}

impl End {
    pub fn into_outcome(self) -> Result<()> {
        match self {
            Self::Exited(status) if status.success() => Ok(()),
            Self::Exited(status) => bail!("{status}"),
            Self::NotStarted(error) => Err(error),
            Self::TimedOut => bail!("timed out"),
            Self::Stopped(_) => bail!("stopped"),
            Self::Lost(error) => bail!("cannot be stopped, and may still be running: {error}"),
        }
    }
}

/// If SIGCHLD was inherited as ignored, the system would discard them.
#[cfg(unix)]
pub fn keep_exit_statuses() {
    // SAFETY: the default action runs no code.
    unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
}

pub fn run(line: &Line, options: &Options, capture: &mut Capture<'_>) -> End {
    let mut child = match start(line, options, capture) {
        Ok(child) => child,
        Err(error) => return End::NotStarted(error),
    };
    #[cfg(unix)]
    let _guard = {
        use rustix::process::{Pid, Signal, kill_process_group};
        let group = Pid::from_child(&child);
        let kill = move || _ = kill_process_group(group, Signal::KILL);
        crate::tool::signals::LAST_CHANCE.on_cancel(kill)
    };
    watch(&mut child, capture, options.timeout).unwrap_or_else(End::Lost)
}

fn start(line: &Line, options: &Options, capture: &mut Capture<'_>) -> Result<Child> {
    ensure!(!line.has_nul(), "it has a NUL byte, as UTF-16 text does; save the list as UTF-8");
    let mut command = Command::new(&options.program);
    command.args(&options.arguments).arg(&line.argument).stdin(Stdio::null());
    #[cfg(unix)]
    isolate(&mut command);
    let cannot_start = || format!("cannot start {}", options.program.to_string_lossy());
    capture.spawn(&mut command).with_context(cannot_start)
}

/// Gives the job a process group, so that it can be killed whole. If there is a terminal, on which
/// a prompt would hang, the job gets a session without one. That is slower, as it takes a `fork`.
#[cfg(unix)]
fn isolate(command: &mut Command) {
    use std::{fs::File, os::unix::process::CommandExt, sync::LazyLock};
    static HAS_TERMINAL: LazyLock<bool> = LazyLock::new(|| File::open("/dev/tty").is_ok());

    if *HAS_TERMINAL {
        // SAFETY: `setsid` is one system call, which is allowed between `fork` and `exec`.
        unsafe { command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?)) };
    } else {
        command.process_group(0);
    }
}

/// Waits for the job itself, and not for whatever it leaves behind.
fn watch(child: &mut Child, capture: &mut Capture<'_>, timeout: Duration) -> io::Result<End> {
    let since = Instant::now();
    loop {
        capture.wait_a_moment();
        if let Some(status) = child.try_wait()? {
            return Ok(End::Exited(status));
        }
        if is_cancelled() {
            return Ok(End::Stopped(stop(child, capture)?));
        }
        if since.elapsed() >= timeout {
            stop(child, capture)?;
            return Ok(End::TimedOut);
        }
    }
}

/// Asks the job and all that it has started to end, so that a `trap` can run, and then insists.
#[cfg(unix)]
fn stop(child: &mut Child, capture: &mut Capture<'_>) -> io::Result<ExitStatus> {
    use rustix::io::Errno;
    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
    use rustix::process::{WaitOptions, waitpgid};
    const GRACE: Duration = Duration::from_secs(2);

    let (group, since) = (Pid::from_child(child), Instant::now());
    // A stopped process needs `CONT` to see `TERM`. If these are refused, so is `KILL` below.
    for signal in [Signal::TERM, Signal::CONT] {
        _ = kill_process_group(group, signal);
    }
    // Any other error, such as `EPERM`, comes from a group that is still there.
    while test_kill_process_group(group) != Err(Errno::SRCH) && since.elapsed() < GRACE {
        capture.wait_a_moment();
        // The job counts as a member until it has been waited for. So do its orphans, which are ours
        // to wait for if we are process 1.
        if child.try_wait()?.is_some() {
            while let Ok(Some(_)) = waitpgid(group, WaitOptions::NOHANG) {}
        }
    }
    match kill_process_group(group, Signal::KILL) {
        Ok(()) | Err(Errno::SRCH) => kill(child),
        Err(refusal) => Err(refusal.into()),
    }
}

#[cfg(not(unix))]
fn stop(child: &mut Child, _: &mut Capture<'_>) -> io::Result<ExitStatus> {
    kill(child)
}

/// Fails, and does not wait for ever, if the job is not ours to kill.
fn kill(child: &mut Child) -> io::Result<ExitStatus> {
    child.kill()?;
    child.wait()
}
