//! Runs one job, and stops it if it takes too long or the block is cancelled.

use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use concurrent_block::{Cancelled, checkpoint};

use crate::capture::{Capture, Output};
use crate::line::Line;
use crate::options::Options;
#[cfg(unix)]
use crate::tool::signals::LAST_CHANCE;

pub struct Job {
    pub stdout: Output,
    pub stderr: Output,
    pub outcome: Result<()>,
}

impl Job {
    pub fn was_killed(&self) -> bool {
        self.outcome.as_ref().is_err_and(|error| error.is::<Cancelled>())
    }
}

/// The output is kept in files under `spool`. An error is ours, and not the job's.
pub fn run(line: &Line, options: &Options, spool: &Path) -> Result<Job> {
    let mut capture = Capture::new(spool);
    let outcome = start(line, options, &mut capture).and_then(|mut child| {
        #[cfg(unix)]
        let _guard = LAST_CHANCE.on_cancel({
            let group = rustix::process::Pid::from_child(&child);
            move || _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL)
        });
        let status = watch(&mut child, &mut capture, options.timeout).inspect_err(|_| {
            stop(&mut child, &mut capture);
            _ = child.wait();
        })?;
        ensure!(status.success(), "{status}");
        Ok(())
    });
    let [stdout, stderr] = capture.finish().context("keeping a job's output")?;
    Ok(Job { stdout, stderr, outcome })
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
fn watch(child: &mut Child, capture: &mut Capture<'_>, timeout: Duration) -> Result<ExitStatus> {
    let since = Instant::now();
    loop {
        capture.wait_a_moment();
        if let Some(status) = child.try_wait()? {
            return Ok(status);
        }
        checkpoint()?;
        ensure!(since.elapsed() < timeout, Cancelled::TimedOut);
    }
}

/// Asks the job and all that it has started to end, so that a `trap` can run, and then insists.
#[cfg(unix)]
fn stop(child: &mut Child, capture: &mut Capture<'_>) {
    use rustix::process::{Pid, Signal, kill_process_group, test_kill_process_group};
    const GRACE: Duration = Duration::from_secs(2);

    let (group, since) = (Pid::from_child(child), Instant::now());
    // These fail only once the group has ended. A stopped process needs `CONT` to see `TERM`.
    _ = [Signal::TERM, Signal::CONT].map(|signal| kill_process_group(group, signal));
    while child.try_wait().is_ok() && test_kill_process_group(group).is_ok() {
        if since.elapsed() > GRACE {
            _ = kill_process_group(group, Signal::KILL);
            return;
        }
        capture.wait_a_moment();
    }
}

#[cfg(not(unix))]
fn stop(child: &mut Child, _: &mut Capture<'_>) {
    // It fails only for a process that has ended.
    _ = child.kill();
}
