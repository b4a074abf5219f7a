//! Runs a command once for each line of standard input, with the line as its last argument
//! and no shell. Each job's output is printed whole, in input order. A job that times out
//! or is no longer needed is killed, on Unix along with what it has started.
//!
//! It is an example, and leaves things out. Ctrl-Z stops only the runner, and not its jobs. A blank
//! line is a job. Each running job holds a few open files, so a high `--jobs` can run out of them.
//! What a job leaves running has a second to finish its output, and then meets a closed pipe.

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
use tool::signals::{self, LAST_CHANCE, STOP};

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
        let ledger = Ledger::default();
        let status = match run(&options, &ledger) {
            Ok(status) => status,
            // The jobs are the work, and not their output, so this is no success.
            Err(error) if tool::is_closed_pipe(&error) => return signals::closed_pipe(),
            Err(error) => tool::finish(Err(error)),
        };
        if let Some(summary) = ledger.summary() {
            tool::complain(summary);
        }
        status
    })
}

/// Without `keep_going`, the jobs before the first that fails still finish, so the output is the
/// same on every run.
fn run(options: &Options, ledger: &Ledger) -> Result<ExitCode> {
    let spool = tempfile::tempdir().context("making a directory for the jobs' output")?;
    let path = spool.path().to_owned();
    let _guard = LAST_CHANCE.on_cancel(|| drop(fs::remove_dir_all(path)));

    let first_failed = AtomicUsize::new(usize::MAX);
    concurrent!(
        cancel = &STOP,
        limit = options.jobs,
        // Two hundred quick jobs may finish behind a slow one.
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
            let end = process::run(&line, options, &mut capture);
            ledger.note(&line, &end);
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
                ledger.strike(&line);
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
