//! Counts a loop's workers, to decide when the loop needs another worker and when a worker may
//! exit.

use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Mutex, lock};
use crate::threads::{ParkedThreads, Unparker};

// The model checks use smaller numbers, because they run too few threads to reach the real ones.
/// How many workers may wait for the iterator's lock. More would only contend for the lock, so any
/// further helper parks.
const MAX_READY: usize = if cfg!(all(test, loom)) { 1 } else { 2 };
/// How long a parked thread waits to be needed before it exits.
const IDLE_TIMEOUT: Duration = Duration::from_secs(1);
/// How many threads a loop keeps even when it is idle.
const KEPT_THREADS: usize = if cfg!(all(test, loom)) { 2 } else { 8 };

/// The threads of one loop. Each thread is in one of three states:
///
/// - *Ready*: the worker is about to take an item. A worker is ready from when it is added, or
///   finds the iterator locked, until it gets the lock.
/// - *Busy*: the worker is taking or running an item. A worker that gets the lock at its first try
///   stays busy, so that an item normally costs no more than the lock.
/// - *Parked*: enough other workers are ready, so the thread sleeps until the loop needs it.
///
/// Both counts are written under the `idle` lock. The worker that holds the iterator's lock reads
/// them without the `idle` lock, so it may see old values. It cannot see too many ready workers,
/// because a worker subtracts itself from `ready` while it holds the iterator's lock. If it sees
/// too few, the loop adds a thread that it does not need, but no item is left waiting.
pub(crate) struct Workers {
    limit: usize,
    /// The number of workers that are busy or ready. Parked threads are not counted. They are
    /// reused before a new thread is started, so the total also stays within `limit`.
    active: AtomicUsize,
    ready: AtomicUsize,
    idle: Mutex<Idle>,
}

/// Decides when a worker starts to take items, and whether it may exit before the loop ends.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum WorkerKind {
    /// The thread that runs the entry. It stays until the loop ends.
    Owner,
    Helper,
    /// The extra thread of a loop at its limit. It is not counted, and does nothing until the loop
    /// has stopped.
    Watcher,
}

#[derive(Default)]
struct Idle {
    parked: ParkedThreads,
    /// Whether the loop will take no more items.
    is_closed: bool,
}

impl Workers {
    /// Counts the entry's own thread as the first worker.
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

    /// Counts one more ready worker. Returns the parked thread that the caller must unpark, or
    /// `None` if the caller must start a thread.
    pub(crate) fn add_ready(&self) -> Option<Arc<Unparker>> {
        let mut idle = lock(&self.idle);
        self.active.fetch_add(1, Relaxed);
        self.ready.fetch_add(1, Relaxed);
        let chosen = idle.parked.choose();
        debug_assert!(
            self.active.load(Relaxed) + idle.parked.count() <= self.limit,
            "a loop has more threads than its limit"
        );
        chosen
    }

    /// Undoes `add_ready` when the new thread could not be started. Another worker may have parked
    /// in the meantime, because it saw the new thread counted as ready. In that case a parked
    /// thread takes the place of the new thread.
    pub(crate) fn spawn_failed(&self) {
        let mut idle = lock(&self.idle);
        if let Some(unparker) = idle.parked.choose() {
            return unparker.unpark();
        }
        self.active.fetch_sub(1, Relaxed);
        self.ready.fetch_sub(1, Relaxed);
    }

    /// Counts the calling worker as ready, and returns `true`.
    ///
    /// If enough other workers are ready, a helper parks first. It then returns `true` if the loop
    /// needs it again, and `false` if it should exit.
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

    /// Counts a ready worker as busy. The worker must hold the iterator's lock.
    pub(crate) fn become_busy(&self) {
        let _idle = lock(&self.idle);
        let ready = self.ready.fetch_sub(1, Relaxed);
        debug_assert!(ready > 0, "a worker became busy without being counted as ready");
    }

    /// Tells the parked threads to exit, and keeps other workers from parking.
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
