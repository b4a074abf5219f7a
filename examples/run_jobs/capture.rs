//! Saves the standard output and standard error of a job in temporary files until they can be
//! printed. The files are closed when the job ends, so waiting results use no file descriptors.
//!
//! On Unix the job writes to pipes, and this module copies the data to the files. If the job wrote
//! to a file directly, a command such as `echo >/dev/stdout` would reopen and truncate the file.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tempfile::{NamedTempFile, TempPath};

/// The longest wait between two checks for a timeout or a cancellation.
const MOMENT: Duration = Duration::from_millis(20);
/// How long the pipes may stay open after the job has ended.
const GRACE: Duration = Duration::from_secs(1);
/// How many bytes to accept after the job has ended, so that a background process cannot fill the
/// disk.
const MOST_LATE_BYTES: u64 = 32 << 20;

/// The saved output of a job. A stream is `None` if no file was created because nothing was
/// written.
pub struct Output {
    stdout: Option<TempPath>,
    stderr: Option<TempPath>,
}

impl Output {
    /// Prints the saved output to this program's standard output and standard error.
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

/// Collects the output of a running job.
pub struct Capture<'a> {
    /// The directory for the temporary files.
    spool: &'a Path,
    stdout: Stream,
    stderr: Stream,
    /// How many bytes have been read from the pipes.
    length: u64,
    /// How long to sleep when there is no open pipe to wait on. The pause doubles after each sleep,
    /// up to [`MOMENT`].
    pause: Duration,
    outcome: io::Result<()>,
}

#[derive(Default)]
struct Stream {
    /// The read end of the pipe, or `None` once the pipe has been closed.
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

    /// Saves any new output. Waits for at most [`MOMENT`], and returns sooner if the job may have
    /// ended.
    pub fn wait_a_moment(&mut self) {
        if !self.has_pipe() {
            thread::sleep(self.pause);
            self.pause = MOMENT.min(self.pause * 2);
        } else if let Err(error) = self.drain() {
            // Close the pipes, so that the job cannot block on a pipe that nobody reads.
            self.stdout.pipe = None;
            self.stderr.pipe = None;
            self.outcome = Err(error);
        }
    }

    /// Reads the rest of the output after the job has ended, and closes the files.
    ///
    /// Output can still arrive, for example from a `tee` that the job started. But a background
    /// process may keep the pipes open forever, so reading ends after [`GRACE`] or
    /// [`MOST_LATE_BYTES`].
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

    /// Waits up to [`MOMENT`] for either pipe to be ready, and copies the available data to the
    /// files.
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
            // If a pipe is ready but has no data, all its writers have closed it.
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

    /// There are no pipes to read, because the job writes to the files directly.
    fn drain(&mut self) -> io::Result<()> {
        Ok(())
    }
}
