//! The count of the threads that loops have added to the process.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const CEILING: usize = 10_000;

static THREADS: AtomicUsize = AtomicUsize::new(0);

/// Starts a thread, unless the process is at its ceiling or the system refuses.
pub(crate) fn add(start: impl FnOnce() -> bool) -> bool {
    let reserve = |threads: usize| (threads < CEILING).then_some(threads + 1);
    THREADS.fetch_update(Relaxed, Relaxed, reserve).is_ok() && (start() || (remove(1), false).1)
}

pub(crate) fn remove(threads: usize) {
    THREADS.fetch_sub(threads, Relaxed);
}
