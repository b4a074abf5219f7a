//! The model checks, which run the real runtime under loom.
//!
//! loom tries the interleavings of a test's threads, with up to `LOOM_MAX_PREEMPTIONS` preemptions,
//! and also lets atomic loads return old values. If an item is never run or a wake-up is lost, loom
//! reports a deadlock. Run the checks with `.ci/run model`, or with:
//!
//! `RUSTFLAGS="--cfg loom" cargo test --release -p concurrent-block --lib --features pool`

mod completeness;
mod cut;
mod deadline;
mod fail_fast;
mod handles;
mod loops;
mod pool;
pub(crate) mod shim;
mod slot;
mod stream;
mod token;

use std::time::Duration;

use crate::cancel::{BlockToken, CancelToken, Cancelled, Links};
use crate::sync::{Condvar, Mutex, lock, thread, wait_until};

fn model(check: impl Fn() + Copy + Send + Sync + 'static) {
    model_with(3, check);
}

/// Like `model`, but with fewer `preemptions`, for a check that would otherwise take too long.
fn model_with(preemptions: usize, check: impl Fn() + Copy + Send + Sync + 'static) {
    let mut model = loom::model::Builder::new();
    model.preemption_bound.get_or_insert(preemptions);
    model.max_branches = 10_000;
    // Run the check on a new thread, because the stack of loom's first thread is too small.
    model.check(move || thread::Builder::new().spawn(check).unwrap().join().unwrap());
}

/// Runs `here`, and meanwhile `there` on another thread.
fn both<T>(there: impl FnOnce() + Send, here: impl FnOnce() -> T) -> T {
    thread::scope(|scope| {
        let other = thread::Builder::new().spawn_scoped(scope, there).unwrap();
        let value = here();
        other.join().unwrap();
        value
    })
}

/// Returns a new token below `parent`, and the guards that keep the token there.
fn child_of(parent: &CancelToken) -> (CancelToken, Links) {
    let (child, links) = crate::shield(|| BlockToken::new(None, Some(parent)));
    (child.as_current(CancelToken::current), links)
}

#[derive(Debug, PartialEq)]
enum Error {
    Cause,
    Reaction,
}

impl From<Cancelled> for Error {
    fn from(_: Cancelled) -> Self {
        Self::Reaction
    }
}

fn ok() -> Result<(), Error> {
    Ok(())
}

fn fail() -> Result<(), Error> {
    Err(Error::Cause)
}

fn until_cancelled() -> Result<(), Error> {
    Ok(crate::sleep(Duration::MAX)?)
}

#[derive(Default)]
struct Count(Mutex<usize>, Condvar);

impl Count {
    fn add(&self) {
        *lock(&self.0) += 1;
        self.1.notify_all();
    }

    fn wait_for(&self, count: usize) -> Result<(), Error> {
        drop(wait_until(&self.1, lock(&self.0), Duration::MAX, |seen| *seen >= count));
        ok()
    }

    fn meet(&self, count: usize) -> Result<(), Error> {
        self.add();
        self.wait_for(count)
    }
}

/// An endless iterator that counts its drop.
struct Endless<'a>(&'a Count);

impl Iterator for Endless<'_> {
    type Item = ();

    fn next(&mut self) -> Option<()> {
        Some(())
    }
}

impl Drop for Endless<'_> {
    fn drop(&mut self) {
        self.0.add();
    }
}
