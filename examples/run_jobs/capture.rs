//! A job's standard output and error, kept in files that are closed while they wait their turn.
//!
//! On Unix the job writes to pipes, since with `>/dev/stdout` it would truncate a file.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tempfile::{NamedTempFile, TempPath};

/// The longest that a deadline or a cancellation goes unnoticed.
const MOMENT: Duration = Duration::from_millis(20);
/// How long the pipes may stay open after the job has ended.
const GRACE: Duration = Duration::from_secs(1);
/// How much may come in that time, so that a daemon cannot fill the disk.
const MOST_LATE_BYTES: u64 = 32 << 20;

/// There is no file for a stream that had nothing.
pub struct Output {
    stdout: Option<TempPath>,
    stderr: Option<TempPath>,
}

impl Output {
    pub fn replay(&self) -> Result<()> {
        replay(self.stdout.as_deref(), io::stdout()).context("standard output")?;
        replay(self.stderr.as_deref(), io::stderr()).context("standard error")
    }
}

fn replay(path: Option<&Path>, mut to: impl Write) -> io::Result<()> {
    let Some(path) = path else { return Ok(()) };
    io::copy(&mut File::open(path)?, &mut to)?;
    to.flush()
}

pub struct Capture<'a> {
    spool: &'a Path,
    stdout: Stream,
    stderr: Stream,
    /// How many bytes the pipes have given.
    length: u64,
    /// How long to wait when there is no pipe to tell of the job's end. It doubles each time.
    pause: Duration,
    outcome: io::Result<()>,
}

#[derive(Default)]
struct Stream {
    /// Until it ends.
    pipe: Option<File>,
    file: Option<NamedTempFile>,
}

impl Stream {
    fn file(&mut self, spool: &Path) -> io::Result<&mut File> {
        let file = match self.file.take() {
            Some(file) => file,
            None => NamedTempFile::new_in(spool)?,
        };
        Ok(self.file.insert(file).as_file_mut())
    }
}

impl<'a> Capture<'a> {
    pub fn new(spool: &'a Path) -> Self {
        Self {
            spool,
            stdout: Stream::default(),
            stderr: Stream::default(),
            length: 0,
            pause: Duration::from_micros(10),
            outcome: Ok(()),
        }
    }

    /// Returns after a [`MOMENT`] at most, and sooner if the job may have ended.
    pub fn wait_a_moment(&mut self) {
        if !self.has_pipe() {
            thread::sleep(self.pause);
            self.pause = MOMENT.min(self.pause * 2);
        } else if let Err(error) = self.drain() {
            // Closed, so that the job cannot block on them.
            self.stdout.pipe = None;
            self.stderr.pipe = None;
            self.outcome = Err(error);
        }
    }

    /// Reads on after the job has ended, as a `tee` that it writes through may not have. A daemon
    /// may keep the pipes open for ever.
    pub fn finish(mut self) -> io::Result<Output> {
        let (since, length_then) = (Instant::now(), self.length);
        let mut is_last_read = false;
        while self.has_pipe() && !is_last_read {
            is_last_read = since.elapsed() > GRACE || self.length - length_then > MOST_LATE_BYTES;
            self.wait_a_moment();
        }
        self.outcome?;
        Ok(Output {
            stdout: self.stdout.file.map(NamedTempFile::into_temp_path),
            stderr: self.stderr.file.map(NamedTempFile::into_temp_path),
        })
    }

    fn has_pipe(&self) -> bool {
        self.stdout.pipe.is_some() || self.stderr.pipe.is_some()
    }
}

#[cfg(unix)]
impl Capture<'_> {
    pub fn spawn(&mut self, command: &mut Command) -> io::Result<Child> {
        use std::os::fd::OwnedFd;
        use std::process::Stdio;

        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        self.stdout.pipe = child.stdout.take().map(OwnedFd::from).map(File::from);
        self.stderr.pipe = child.stderr.take().map(OwnedFd::from).map(File::from);
        Ok(child)
    }

    /// Waits a moment for either pipe, and moves what each then holds into its file.
    fn drain(&mut self) -> io::Result<()> {
        use rustix::event::{PollFd, PollFlags, poll};
        use std::io::Read;

        let pipes = self.stdout.pipe.iter().chain(&self.stderr.pipe);
        let mut polled: Vec<PollFd<'_>> = pipes.map(|it| PollFd::new(it, PollFlags::IN)).collect();
        rustix::io::retry_on_intr(|| poll(&mut polled, MOMENT.try_into().ok().as_ref()))?;
        let are_ready: Vec<bool> = polled.iter().map(|it| !it.revents().is_empty()).collect();

        let open = [&mut self.stdout, &mut self.stderr].into_iter().filter(|it| it.pipe.is_some());
        for (stream, is_ready) in open.zip(are_ready) {
            if !is_ready {
                continue;
            }
            let pipe = stream.pipe.take().expect("the stream is open");
            // A pipe that is ready and empty has ended.
            let length = rustix::io::ioctl_fionread(&pipe)?;
            if length > 0 {
                self.length += io::copy(&mut (&pipe).take(length), stream.file(self.spool)?)?;
                stream.pipe = Some(pipe);
            }
        }
        Ok(())
    }
}

#[cfg(not(unix))]
impl Capture<'_> {
    pub fn spawn(&mut self, command: &mut Command) -> io::Result<Child> {
        command.stdout(self.stdout.file(self.spool)?.try_clone()?);
        command.stderr(self.stderr.file(self.spool)?.try_clone()?);
        command.spawn()
    }

    /// The job writes to the files itself.
    fn drain(&mut self) -> io::Result<()> {
        Ok(())
    }
}
