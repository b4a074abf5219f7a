//! Runs a command once for each line of standard input, several at a time, much like `xargs -P`.
//!
//! ```text
//! printf '%s\n' a b c | cargo run --example run_jobs -- --jobs 2 --timeout 10 echo
//! ```
//!
//! Each run of the command is a *job*. The line is passed as the last argument, without a shell.
//! The output of each job is printed in one piece, in input order. The options are:
//!
//! - `--jobs N` runs at most N jobs at a time. The default is the number of CPU cores.
//! - `--timeout SECONDS` stops a job that takes longer than this, and counts the job as failed.
//! - `--keep-going` runs the remaining jobs after a job has failed.
//!
//! When a job times out, or the program stops because of a failure or a signal, the job is killed.
//! On Unix, the job and its child processes receive SIGTERM, and have two seconds to clean up
//! before they are killed.
//!
//! The example shows how to supervise child processes with a loop:
//!
//! - `limit` bounds the number of running jobs, and the `in_order` consumer prints their output.
//! - `detached` reads the input on a separate thread, so the program can stop while a read is
//!   blocked.
//! - `cancel = &STOP` cancels the block on Ctrl-C. Each task polls `is_cancelled` and stops its own
//!   job (see `process.rs`).
//!
//! The program has some limitations:
//!
//! - Ctrl-Z suspends only this program, and not its jobs.
//! - A blank line is run as a job too.
//! - Each running job needs a few open files, so a high `--jobs` can exceed the limit on open
//!   files.
//! - If a job leaves a process running in the background, that process has one second to finish its
//!   output. After that, its writes fail because the pipe is closed.

mod capture;
mod ledger;
mod line;
mod options;
mod process;
#[path = "../tool/mod.rs"]
mod tool;

use std::io::{self, BufRead};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;
use std::{env, fs, iter};

use anyhow::{Context, Result, ensure};
use concurrent_block::{concurrent, detached, sleep};

use capture::Capture;
use ledger::Ledger;
use line::Line;
use options::Options;
use tool::signals::{self, LAST_CHANCE, LAST_REPORT, STOP};

/// How long the program may take to stop after a signal. A job has two seconds to clean up, and its
/// output is read for one more second. The last second is for printing the summary.
const TIME_TO_STOP: Duration = Duration::from_secs(4);

fn main() -> ExitCode {
    let options = match options::parse(env::args_os().skip(1)) {
        Ok(options) => options,
        Err(error) => return tool::usage(format!("{}\nrun_jobs: {error}", options::USAGE)),
    };
    #[cfg(unix)]
    process::keep_exit_statuses();
    signals::handle(TIME_TO_STOP, || {
        static LEDGER: Ledger = Ledger::new();
        let _guard = LAST_REPORT.on_cancel(|| LEDGER.print());
        let status = match run(&options, &LEDGER) {
            Ok(status) => status,
            // The purpose of this program is to run the jobs, and some jobs may not have run. So a
            // closed pipe is a failure here, unlike in the other examples.
            Err(error) if tool::is_closed_pipe(&error) => return signals::closed_pipe(),
            Err(error) => tool::finish(Err(error)),
        };
        LEDGER.print();
        status
    })
}

/// Runs the jobs and prints their output.
///
/// Without `--keep-going`, a failed job stops only the jobs that come after it in the input. The
/// earlier jobs still finish, so the printed output does not depend on which job ends first. That
/// is why the block does not use `on_error = cancel`, which would kill the earlier jobs too.
fn run(options: &Options, ledger: &Ledger) -> Result<ExitCode> {
    let spool = tempfile::tempdir().context("making a directory for the jobs' output")?;
    let path = spool.path().to_owned();
    let _guard = LAST_CHANCE.on_cancel(|| drop(fs::remove_dir_all(path)));

    let first_failed = AtomicUsize::new(usize::MAX);
    concurrent!(
        cancel = &STOP,
        limit = options.jobs,
        // While the consumer waits for one slow job, about 200 later jobs can finish.
        buffer = 200,
        for (index, bytes) in detached(|| iter::from_fn(|| read_line().transpose())).enumerate() {
            let bytes = bytes.context("reading standard input")?;
            if !bytes.ends_with(b"\n") {
                // The program that writes the input may have been killed in the middle of this
                // line. If so, the same signal may be about to reach this process too.
                sleep(signals::SAME_REQUEST)?;
            }
            signals::checkpoint()?;
            ensure!(index < first_failed.load(Relaxed), "an earlier job failed");
            let line = Line::new(index, &bytes)?;
            let mut capture = Capture::new(spool.path());
            ledger.record_start(&line);
            let end = process::run(&line, options, &mut capture);
            ledger.record_end(&line, &end);
            let outcome = end.into_outcome();
            if outcome.is_err() && !options.keep_going {
                first_failed.fetch_min(index, Relaxed);
            }
            Ok((line, capture.finish().context("keeping a job's output")?, outcome))
        },
        in_order = |jobs| {
            let mut status = ExitCode::SUCCESS;
            for job in jobs {
                let (line, output, outcome) = job?;
                output.replay()?;
                signals::checkpoint()?;
                ledger.remove(&line);
                if let Err(error) = outcome {
                    tool::complain(error.context(line.to_string()));
                    status = ExitCode::FAILURE;
                    if !options.keep_going {
                        break;
                    }
                }
            }
            // The input may have ended only because a signal killed the program that writes it.
            signals::checkpoint()?;
            Ok(status)
        },
    )
}

/// Reads the next line of standard input, including its newline if it has one.
fn read_line() -> io::Result<Option<Vec<u8>>> {
    let mut bytes = Vec::new();
    let length = io::stdin().lock().read_until(b'\n', &mut bytes)?;
    Ok((length > 0).then_some(bytes))
}
