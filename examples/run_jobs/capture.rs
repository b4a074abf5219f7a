//! A job's standard output and error, kept in files that are closed while they wait their turn.
//!
//! On Unix the job writes to pipes, since with `>/dev/stdout` it would truncate a file.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

use tempfile::{NamedTempFile, TempPath};

/// The longest that a deadline or a cancellation goes unnoticed.
const MOMENT: Duration = Duration::from_millis(20);

/// Has no file if nothing was written.
pub struct Output(Option<TempPath>);

impl Output {
    pub fn replay(&self, mut to: impl Write) -> io::Result<()> {
        let Some(path) = &self.0 else { return Ok(()) };
        io::copy(&mut File::open(path)?, &mut to)?;
        to.flush()
    }
}

pub struct Capture<'a> {
    spool: &'a Path,
    files: [Option<NamedTempFile>; 2],
    /// Those that have not ended.
    #[cfg(unix)]
    pipes: [Option<File>; 2],
    /// How long to wait when there is no pipe to tell of the job's end. It doubles each time.
    pause: Duration,
    outcome: io::Result<()>,
}

impl<'a> Capture<'a> {
    pub fn new(spool: &'a Path) -> Self {
        Self {
            spool,
            files: [None, None],
            #[cfg(unix)]
            pipes: [None, None],
            pause: Duration::from_micros(10),
            outcome: Ok(()),
        }
    }

    /// Takes what has been written so far. Anything that the job has left running may write on,
    /// and meets a closed pipe.
    pub fn finish(mut self) -> io::Result<[Output; 2]> {
        self.take_output(Duration::ZERO);
        self.outcome?;
        Ok(self.files.map(|file| Output(file.map(NamedTempFile::into_temp_path))))
    }

    /// Returns after a [`MOMENT`] at most, and sooner if the job may have ended.
    pub fn wait_a_moment(&mut self) {
        #[cfg(unix)]
        if self.pipes.iter().any(Option::is_some) {
            return self.take_output(MOMENT);
        }
        std::thread::sleep(self.pause);
        self.pause = MOMENT.min(self.pause * 2);
    }

    fn file(&mut self, index: usize) -> io::Result<&mut File> {
        let file =
            self.files[index].take().map_or_else(|| NamedTempFile::new_in(self.spool), Ok)?;
        Ok(self.files[index].insert(file).as_file_mut())
    }
}

#[cfg(unix)]
impl Capture<'_> {
    pub fn spawn(&mut self, command: &mut Command) -> io::Result<Child> {
        use std::os::fd::OwnedFd;
        use std::process::Stdio;

        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let pipes =
            [child.stdout.take().map(OwnedFd::from), child.stderr.take().map(OwnedFd::from)];
        self.pipes = pipes.map(|pipe| pipe.map(File::from));
        Ok(child)
    }

    /// After an error the pipes are closed, so the job cannot block on them.
    fn take_output(&mut self, patience: Duration) {
        if let Err(error) = self.drain(patience) {
            (self.pipes, self.outcome) = ([None, None], Err(error));
        }
    }

    /// Waits for either pipe, and moves what each then holds into its file.
    fn drain(&mut self, patience: Duration) -> io::Result<()> {
        use rustix::event::{PollFd, PollFlags, poll};
        use std::io::Read;

        let open = self.pipes.iter().flatten();
        let mut polled: Vec<PollFd<'_>> = open.map(|it| PollFd::new(it, PollFlags::IN)).collect();
        rustix::io::retry_on_intr(|| poll(&mut polled, patience.try_into().ok().as_ref()))?;
        let mut are_ready =
            Vec::from_iter(polled.iter().map(|it| !it.revents().is_empty())).into_iter();
        for index in 0..2 {
            let Some(pipe) = self.pipes[index].take_if(|_| are_ready.next() == Some(true)) else {
                continue;
            };
            // A pipe that is ready and empty has ended.
            let length = rustix::io::ioctl_fionread(&pipe)?;
            if length > 0 {
                io::copy(&mut (&pipe).take(length), self.file(index)?)?;
                self.pipes[index] = Some(pipe);
            }
        }
        Ok(())
    }
}

#[cfg(not(unix))]
impl Capture<'_> {
    pub fn spawn(&mut self, command: &mut Command) -> io::Result<Child> {
        command.stdout(self.file(0)?.try_clone()?).stderr(self.file(1)?.try_clone()?).spawn()
    }

    /// The job writes to the files itself.
    fn take_output(&mut self, _: Duration) {}
}
