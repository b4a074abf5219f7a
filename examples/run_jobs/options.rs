//! The command line.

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
