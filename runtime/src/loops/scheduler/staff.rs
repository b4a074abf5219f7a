//! The count of a loop's workers: when it needs another, and when one may leave.

use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Mutex, lock};
use crate::threads::{ParkedThreads, Unparker};

// The model checks run too few threads to reach the real numbers.
/// How many workers may queue for the iterator's lock. More would only fight over it, so they
/// become spares.
const QUEUE: usize = if cfg!(loom) { 1 } else { 2 };
/// How long a spare waits to be hired again before it leaves.
const PATIENCE: Duration = Duration::from_secs(1);
/// How many threads a loop keeps, however idle it is.
const KEPT: usize = if cfg!(loom) { 2 } else { 8 };

/// A worker is *free* from when it is hired, or finds the iterator's lock taken, until it
/// has that lock. One that gets the lock at once is never counted, so that an item
/// costs no more than the lock.
///
/// Both counts are written under `spares`, and read without it by the thread whose turn it
/// is. That thread cannot see too many free workers, since each is struck off in its own
/// turn. Seeing too few costs a thread, but strands no item.
pub(crate) struct Staff {
    limit: usize,
    /// Spares are not workers, but are hired first: together they stay within `limit`.
    workers: AtomicUsize,
    free: AtomicUsize,
    spares: Mutex<Spares>,
}

/// A thread that runs items.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Worker {
    /// The entry's own, which stays to the end.
    Owner,
    Helper,
}

#[derive(Default)]
struct Spares {
    asleep: ParkedThreads,
    /// Whether the loop has no more items.
    are_dismissed: bool,
}

impl Staff {
    /// The entry's own thread is the first worker.
    pub(crate) fn new(limit: usize) -> Self {
        let spares = Mutex::default();
        Self { limit, workers: AtomicUsize::new(1), free: AtomicUsize::new(0), spares }
    }

    #[inline]
    pub(crate) fn is_busy(&self) -> bool {
        self.free.load(Relaxed) == 0
    }

    #[inline]
    pub(crate) fn is_full(&self) -> bool {
        self.workers.load(Relaxed) >= self.limit
    }

    /// Counts one more free worker. Returns the spare to wake, or `None` if a thread has
    /// to be started.
    pub(crate) fn hire(&self) -> Option<Arc<Unparker>> {
        let mut spares = lock(&self.spares);
        self.workers.fetch_add(1, Relaxed);
        self.free.fetch_add(1, Relaxed);
        spares.asleep.choose()
    }

    /// The thread that was hired has been refused. A worker may have counted on it and become
    /// a spare, which then takes its place.
    pub(crate) fn refused(&self) {
        let mut spares = lock(&self.spares);
        if let Some(unparker) = spares.asleep.choose() {
            return unparker.unpark();
        }
        self.workers.fetch_sub(1, Relaxed);
        self.free.fetch_sub(1, Relaxed);
    }

    /// Counts the calling worker as free, and returns `true`. If enough others are, a helper first
    /// waits as a spare, and returns `false` unless hired again.
    pub(crate) fn come_free(&self, worker: Worker) -> bool {
        let spares = lock(&self.spares);
        if worker == Worker::Owner || spares.are_dismissed || self.free.load(Relaxed) < QUEUE {
            self.free.fetch_add(1, Relaxed);
            return true;
        }
        self.workers.fetch_sub(1, Relaxed);
        let mut woken = ParkedThreads::park(spares, |it| &mut it.asleep, PATIENCE);
        if !woken.was_chosen && self.workers.load(Relaxed) + woken.state.asleep.count() < KEPT {
            woken = ParkedThreads::park(woken.state, |it| &mut it.asleep, Duration::MAX);
        }
        woken.was_chosen && !woken.state.are_dismissed
    }

    /// A free worker has got the iterator's lock.
    pub(crate) fn take_turn(&self) {
        let _spares = lock(&self.spares);
        self.free.fetch_sub(1, Relaxed);
    }

    /// Sends the spares away.
    pub(crate) fn dismiss(&self) {
        let mut spares = lock(&self.spares);
        spares.are_dismissed = true;
        let unparkers = spares.asleep.choose_all();
        drop(spares);
        for unparker in unparkers {
            unparker.unpark();
        }
    }

    pub(crate) fn is_dismissed(&self) -> bool {
        lock(&self.spares).are_dismissed
    }
}
