//! Runs one job as a child process, and stops the job if it times out or the block is cancelled.
//!
//! Cancellation cannot interrupt `Child::wait`, so the task polls the child and `is_cancelled` in
//! turn. To stop a job on Unix, the task sends SIGTERM to the process group of the job, waits up to
//! two seconds, and then sends SIGKILL. On Windows, the task kills the job immediately, and
//! processes that the job started keep running.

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
    /// The job was stopped because the block was cancelled.
    Stopped(ExitStatus),
    /// The job could not be killed or waited for, for example because it now runs as another user.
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

/// Restores the default action of SIGCHLD. If the parent process set SIGCHLD to be ignored, the
/// system would discard the exit statuses of the jobs.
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
    // Kill the job if the program exits without waiting for this task.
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
    ensure!(
        !line.has_nul(),
        "the line contains a NUL byte; if the input is UTF-16, save it as UTF-8"
    );
    let mut command = Command::new(&options.program);
    command.args(&options.arguments).arg(&line.argument).stdin(Stdio::null());
    #[cfg(unix)]
    isolate(&mut command);
    let cannot_start = || format!("cannot start {}", options.program.to_string_lossy());
    capture.spawn(&mut command).with_context(cannot_start)
}

/// Puts the job in its own process group, so that one signal reaches every process that it starts.
///
/// A job in a background process group would hang if it prompted on the terminal. So if this
/// program has a terminal, the job gets a new session without a terminal, and the prompt fails. A
/// new session is created only in that case, because it needs a `fork`, which is slower.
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

/// Waits until the job exits, times out or is cancelled. This function does not wait for processes
/// that the job leaves running after it has exited.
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

/// Sends SIGTERM to the process group of the job, so that the job can clean up, for example in a
/// shell `trap`. Sends SIGKILL to the processes that remain after `GRACE`.
#[cfg(unix)]
fn stop(child: &mut Child, capture: &mut Capture<'_>) -> io::Result<ExitStatus> {
    use rustix::io::Errno;
    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
    use rustix::process::{WaitOptions, waitpgid};
    const GRACE: Duration = Duration::from_secs(2);

    let (group, since) = (Pid::from_child(child), Instant::now());
    // A suspended process needs SIGCONT before it can handle SIGTERM. Errors are ignored here,
    // because the SIGKILL below would fail in the same way and is checked.
    for signal in [Signal::TERM, Signal::CONT] {
        _ = kill_process_group(group, signal);
    }
    // `ESRCH` means that the group is gone. Any other result, even `EPERM`, means that it exists.
    while test_kill_process_group(group) != Err(Errno::SRCH) && since.elapsed() < GRACE {
        capture.wait_a_moment();
        // A process that has exited stays in its group until its parent waits for it. If this
        // program is process 1, it also becomes the parent of the processes that the job left
        // behind, so it must wait for those too.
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

/// Kills the job and waits for it. If killing the job is not permitted, returns the error without
/// waiting, because the wait might never end.
fn kill(child: &mut Child) -> io::Result<ExitStatus> {
    child.kill()?;
    child.wait()
}
