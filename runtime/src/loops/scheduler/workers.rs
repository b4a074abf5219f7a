//! The count of a loop's workers: when it needs another, and when one may leave.

use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Mutex, lock};
use crate::threads::{ParkedThreads, Unparker};

// The model checks run too few threads to reach the real numbers.
/// How many workers may queue for the iterator's lock. More would only fight over it, so they
/// become spares.
const MAX_READY: usize = if cfg!(loom) { 1 } else { 2 };
/// How long a spare waits to be hired again before it leaves.
const IDLE_TIMEOUT: Duration = Duration::from_secs(1);
/// How many threads a loop keeps, however idle it is.
const KEPT_THREADS: usize = if cfg!(loom) { 2 } else { 8 };

/// A worker is *free* from when it is hired, or finds the iterator's lock taken, until it
/// has that lock. One that gets the lock at once is never counted, so that an item
/// costs no more than the lock.
///
/// Both counts are written under `spares`, and read without it by the thread whose turn it
/// is. That thread cannot see too many free workers, since each is struck off in its own
/// turn. Seeing too few costs a thread, but strands no item.
pub(crate) struct Workers {
    limit: usize,
    /// Spares are not workers, but are hired first: together they stay within `limit`.
    active: AtomicUsize,
    ready: AtomicUsize,
    idle: Mutex<Idle>,
}

/// A thread that runs items.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WorkerKind {
    /// The entry's own, which stays to the end.
    Owner,
    Helper,
}

#[derive(Default)]
struct Idle {
    parked: ParkedThreads,
    /// Whether the loop has no more items.
    is_closed: bool,
}

impl Workers {
    /// The entry's own thread is the first worker.
    pub(crate) fn new(limit: usize) -> Self {
        let idle = Mutex::default();
        Self { limit, active: AtomicUsize::new(1), ready: AtomicUsize::new(0), idle }
    }

    #[inline]
    pub(crate) fn are_all_busy(&self) -> bool {
        self.ready.load(Relaxed) == 0
    }

    #[inline]
    pub(crate) fn is_at_limit(&self) -> bool {
        self.active.load(Relaxed) >= self.limit
    }

    /// Counts one more free worker. Returns the spare to wake, or `None` if a thread has
    /// to be started.
    pub(crate) fn add_ready(&self) -> Option<Arc<Unparker>> {
        let mut idle = lock(&self.idle);
        self.active.fetch_add(1, Relaxed);
        self.ready.fetch_add(1, Relaxed);
        idle.parked.choose()
    }

    /// The thread that was hired has been refused. A worker may have counted on it and become
    /// a spare, which then takes its place.
    pub(crate) fn spawn_failed(&self) {
        let mut idle = lock(&self.idle);
        if let Some(unparker) = idle.parked.choose() {
            return unparker.unpark();
        }
        self.active.fetch_sub(1, Relaxed);
        self.ready.fetch_sub(1, Relaxed);
    }

    /// Counts the calling worker as free, and returns `true`. If enough others are, a helper first
    /// waits as a spare, and returns `false` unless hired again.
    pub(crate) fn become_ready(&self, worker: WorkerKind) -> bool {
        let idle = lock(&self.idle);
        if worker == WorkerKind::Owner || idle.is_closed || self.ready.load(Relaxed) < MAX_READY {
            self.ready.fetch_add(1, Relaxed);
            return true;
        }
        self.active.fetch_sub(1, Relaxed);
        let mut woken = ParkedThreads::park(idle, |it| &mut it.parked, IDLE_TIMEOUT);
        if !woken.was_chosen
            && self.active.load(Relaxed) + woken.state.parked.count() < KEPT_THREADS
        {
            woken = ParkedThreads::park(woken.state, |it| &mut it.parked, Duration::MAX);
        }
        woken.was_chosen && !woken.state.is_closed
    }

    /// A free worker has got the iterator's lock.
    pub(crate) fn become_busy(&self) {
        let _idle = lock(&self.idle);
        self.ready.fetch_sub(1, Relaxed);
    }

    /// Sends the spares away.
    pub(crate) fn close(&self) {
        let mut idle = lock(&self.idle);
        idle.is_closed = true;
        let unparkers = idle.parked.choose_all();
        drop(idle);
        for unparker in unparkers {
            unparker.unpark();
        }
    }

    pub(crate) fn is_closed(&self) -> bool {
        lock(&self.idle).is_closed
    }
}
