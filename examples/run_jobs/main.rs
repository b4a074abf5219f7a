//! Runs a command once for each line of standard input, with the line as its last argument
//! and no shell. Each job's output is printed whole, in input order. A job that times out
//! or is no longer needed is killed, on Unix along with what it has started.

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
use std::{env, fs};

use anyhow::{Context, Result, ensure};
use concurrent_block::{checkpoint, concurrent, detached};

use ledger::Ledger;
use line::Line;
use options::Options;
use tool::signals::{self, LAST_CHANCE, STOP};

fn main() -> ExitCode {
    let options = match options::parse(env::args_os().skip(1)) {
        Ok(options) => options,
        Err(error) => return tool::usage(format!("{}\nrun_jobs: {error}", options::USAGE)),
    };
    signals::handle(|| {
        let (ledger, mut has_failed) = (Ledger::default(), false);
        let outcome = run(&options, &ledger, &mut has_failed);
        let is_quiet = outcome.as_ref().is_err_and(tool::is_closed_pipe);
        let status = tool::finish(outcome);
        ledger.summary().filter(|_| !is_quiet).inspect(|summary| tool::complain(summary));
        if has_failed { ExitCode::FAILURE } else { status }
    })
}

/// Without `keep_going`, the jobs before the first that fails still finish, so the output is the
/// same on every run.
fn run(options: &Options, ledger: &Ledger, has_failed: &mut bool) -> Result<()> {
    let spool = tempfile::tempdir().context("making a directory for the jobs' output")?;
    let path = spool.path().to_owned();
    let _guard = LAST_CHANCE.on_cancel(|| drop(fs::remove_dir_all(path)));

    let first_failed = AtomicUsize::new(usize::MAX);
    concurrent!(
        cancel = &STOP,
        limit = options.jobs,
        // Two hundred quick jobs may finish behind a slow one.
        buffer = 200,
        for (index, bytes) in detached(|| io::stdin().lock().split(b'\n')).enumerate() {
            ensure!(index < first_failed.load(Relaxed), "an earlier job failed");
            let line = Line::new(index, &bytes.context("reading standard input")?)?;
            let job = process::run(&line, options, spool.path())?;
            ledger.note(&line, job.was_killed());
            if job.outcome.is_err() && !options.keep_going {
                first_failed.fetch_min(index, Relaxed);
            }
            Ok((line, job))
        },
        in_order = |jobs| {
            for job in jobs {
                let (line, job) = job?;
                job.stdout.replay(io::stdout()).context("standard output")?;
                job.stderr.replay(io::stderr()).context("standard error")?;
                checkpoint()?;
                ledger.strike(&line);
                if let Err(error) = job.outcome {
                    tool::complain(error.context(line.to_string()));
                    *has_failed = true;
                    if !options.keep_going {
                        break;
                    }
                }
            }
            Ok(())
        },
    )
}
