//! Runs a command once for each line of standard input, with the line as its last argument
//! and no shell. Each job's output is printed whole, in input order. A job that times out
//! or is no longer needed is killed, on Unix along with its process group.

use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, Write};
use std::num::NonZero;
use std::process::{Command, ExitCode, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, mpsc};
use std::time::Duration;
use std::{env, iter, thread};

use anyhow::{Context, Result, bail};
use concurrent_block::{CancelToken, Cancelled, checkpoint, concurrent, on_cancel};
use shared_child::SharedChild;

const USAGE: &str =
    "usage: run_jobs [--jobs N] [--timeout SECONDS] [--keep-going] COMMAND [ARGUMENT]...";

struct Options {
    jobs: usize,
    timeout: Duration,
    keep_going: bool,
    program: OsString,
    arguments: Vec<OsString>,
}

struct Job {
    line: OsString,
    stdout: Vec<u8>,
    stderr: Vec<u8>,
    outcome: Result<()>,
}

fn main() -> ExitCode {
    let options = match parse(env::args_os().skip(1)) {
        Ok(options) => options,
        Err(error) => {
            eprintln!("{USAGE}\nrun_jobs: {error}");
            return ExitCode::from(2);
        }
    };
    match run(&options) {
        Ok(true) => ExitCode::SUCCESS,
        Ok(false) => ExitCode::FAILURE,
        Err(error) if error.is::<Cancelled>() => {
            eprintln!("run_jobs: interrupted");
            ExitCode::from(130)
        }
        Err(error) => {
            eprintln!("run_jobs: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Options> {
    let mut jobs = thread::available_parallelism().map_or(1, NonZero::get);
    let (mut timeout, mut keep_going) = (Duration::MAX, false);
    let program = loop {
        let argument = arguments.next().context("there is no command")?;
        let mut value = || arguments.next()?.into_string().ok();
        match argument.to_string_lossy().as_ref() {
            "--jobs" => {
                let count = value().and_then(|count| count.parse().ok()).filter(|count| *count > 0);
                jobs = count.context("--jobs needs a whole number, at least 1")?;
            }
            "--timeout" => {
                let time =
                    value().and_then(|time| Duration::try_from_secs_f64(time.parse().ok()?).ok());
                timeout = time
                    .filter(|time| !time.is_zero())
                    .context("--timeout needs a number of seconds above 0")?;
            }
            "--keep-going" => keep_going = true,
            other if other.starts_with('-') => bail!("there is no option {other}"),
            _ => break argument,
        }
    };
    Ok(Options { jobs, timeout, keep_going, program, arguments: arguments.collect() })
}

/// Says whether every job succeeded. Without `keep_going`, the jobs before the first that
/// fails still finish, so the output is the same on every run.
fn run(options: &Options) -> Result<bool> {
    let ctrl_c = CancelToken::new();
    let handler = ctrl_c.clone();
    ctrlc::set_handler(move || handler.cancel())?;

    let first_failed = AtomicUsize::new(usize::MAX);
    let (mut out, mut succeeded) = (io::stdout().lock(), true);
    concurrent!(
        cancel = &ctrl_c,
        limit = options.jobs,
        // Two hundred quick jobs may finish behind a slow one.
        buffer = 200,
        for (index, line) in input_lines().enumerate() {
            if index > first_failed.load(Relaxed) {
                bail!("an earlier job failed");
            }
            let job = run_job(line.context("reading standard input")?, options)?;
            if job.outcome.is_err() && !options.keep_going {
                first_failed.fetch_min(index, Relaxed);
            }
            Ok(job)
        },
        in_order = |jobs| {
            for job in jobs {
                let Job { line, stdout, stderr, outcome } = job?;
                out.write_all(&stdout).and_then(|()| out.flush()).context("standard output")?;
                io::stderr().write_all(&stderr)?;
                checkpoint()?;
                if let Err(error) = outcome {
                    eprintln!("run_jobs: {}: {error:#}", line.to_string_lossy());
                    succeeded = false;
                    if !options.keep_going {
                        break;
                    }
                }
            }
            // Ctrl-C also ends the input.
            checkpoint()?;
            Ok(succeeded)
        },
    )
}

/// A read of standard input cannot be interrupted, so it gets a thread that nobody waits for.
/// These lines end when the input does, or when the running block is cancelled.
fn input_lines() -> impl Iterator<Item = io::Result<OsString>> {
    let (sender, lines) = mpsc::sync_channel(64);
    let interrupter = sender.clone();
    thread::spawn(move || {
        let lines =
            io::stdin().lock().split(b'\n').map(|line| Some(line.map(|line| argument(&line))));
        lines.chain([None]).try_for_each(|line| sender.send(line))
    });
    // If the channel is full, nobody is waiting for it.
    let guard = on_cancel(move || drop(interrupter.try_send(None)));
    iter::from_fn(move || {
        let _kept = &guard;
        lines.recv().ok()?
    })
}

/// Leaves out what Windows adds to a list: a byte-order mark and carriage returns.
fn argument(line: &[u8]) -> OsString {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let line = line.strip_suffix(b"\r").unwrap_or(line);
    #[cfg(unix)]
    return std::os::unix::ffi::OsStringExt::from_vec(line.to_vec());
    #[cfg(not(unix))]
    return String::from_utf8_lossy(line).into_owned().into();
}

/// The output goes to files and not to pipes, which need a thread each and stay open for as
/// long as anything that the job has started.
fn run_job(line: OsString, options: &Options) -> Result<Job> {
    let file = || tempfile::tempfile().context("making a file for a job's output");
    let (stdout, stderr) = (file()?, file()?);
    let outcome = concurrent!(timeout = options.timeout, execute(&line, options, &stdout, &stderr));
    Ok(Job { line, stdout: contents(stdout)?, stderr: contents(stderr)?, outcome })
}

fn execute(line: &OsStr, options: &Options, stdout: &File, stderr: &File) -> Result<()> {
    let mut command = Command::new(&options.program);
    command.args(&options.arguments).arg(line);
    command.stdin(Stdio::null()).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(&mut command, 0);
    let cannot_start = || format!("cannot start {}", options.program.to_string_lossy());
    let child = Arc::new(SharedChild::spawn(&mut command).with_context(cannot_start)?);

    let same = Arc::clone(&child);
    let _guard = on_cancel(move || kill(&same));
    let status = child.wait()?;
    if !status.success() {
        checkpoint()?;
        bail!("{status}");
    }
    Ok(())
}

/// Fails only for a process that has ended already.
fn kill(child: &SharedChild) {
    #[cfg(unix)]
    if let Some(group) = rustix::process::Pid::from_raw(child.id() as i32) {
        _ = rustix::process::kill_process_group(group, rustix::process::Signal::KILL);
    }
    _ = child.kill();
}

fn contents(mut file: File) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.rewind()?;
    file.read_to_end(&mut bytes).map(|_| bytes)
}
