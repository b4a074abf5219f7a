//! Parses the command line. The comment at the top of `main.rs` describes the options.

use std::ffi::OsString;
use std::num::NonZero;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result, bail};

pub const USAGE: &str = "[--jobs N] [--timeout SECONDS] [--keep-going] COMMAND [ARGUMENT]...";

pub struct Options {
    pub jobs: usize,
    pub timeout: Duration,
    pub keep_going: bool,
    pub program: OsString,
    pub arguments: Vec<OsString>,
}

pub fn parse(mut arguments: impl Iterator<Item = OsString>) -> Result<Options> {
    let mut jobs = thread::available_parallelism().map_or(1, NonZero::get);
    let mut timeout = Duration::MAX;
    let mut keep_going = false;
    let program = loop {
        let argument = arguments.next().context("no command was given")?;
        match argument.to_string_lossy().as_ref() {
            "--jobs" => {
                jobs = count(arguments.next()).context("--jobs needs a whole number, at least 1")?
            }
            "--timeout" => {
                timeout = seconds(arguments.next())
                    .context("--timeout needs a number of seconds above 0")?
            }
            "--keep-going" => keep_going = true,
            other if other.starts_with('-') => bail!("there is no option {other}"),
            _ => break argument,
        }
    };
    Ok(Options { jobs, timeout, keep_going, program, arguments: arguments.collect() })
}

fn count(value: Option<OsString>) -> Option<usize> {
    let count: usize = value?.to_str()?.parse().ok()?;
    (count > 0).then_some(count)
}

fn seconds(value: Option<OsString>) -> Option<Duration> {
    let seconds: f64 = value?.to_str()?.parse().ok()?;
    Duration::try_from_secs_f64(seconds).ok().filter(|time| !time.is_zero())
}
