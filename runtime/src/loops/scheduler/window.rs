//! Limits how far a loop may run ahead of its consumer.

use std::sync::Arc;
use std::time::Duration;

use crate::loops::backoff::Backoff;
use crate::sync::Signal;
use crate::sync::atomic::AtomicIsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire};

/// A semaphore. Each item holds a permit from when a worker takes the item until the consumer
/// receives its result.
///
/// Only the worker that holds the iterator's lock can wait for a permit. The count is -1 while that
/// worker waits.
pub(crate) struct Window {
    permits: AtomicIsize,
    pub(crate) has_room: Signal,
    pub(crate) backoff: Arc<Backoff>,
}

impl Window {
    pub(crate) fn new() -> Self {
        Self {
            permits: AtomicIsize::new(0),
            has_room: Signal::default(),
            backoff: Backoff::for_stage(),
        }
    }

    pub(crate) fn add_permits(&self, permits: usize) {
        self.permits.fetch_add(isize::try_from(permits).unwrap_or(isize::MAX), AcqRel);
    }

    /// If no permit is available, gives the consumer a short time to release one.
    pub(super) fn wait_briefly_for_room(&self) {
        let has_room = || self.permits.load(Acquire) > 0;
        if !has_room() {
            self.backoff.wait_briefly(&has_room);
        }
    }

    /// Takes a permit. Waits until a permit is available or `is_stopped` returns `true`.
    pub(super) fn acquire(&self, is_stopped: &dyn Fn() -> bool) {
        self.wait_briefly_for_room();
        let permits = self.permits.fetch_sub(1, AcqRel);
        debug_assert!(permits >= 0, "two workers are waiting for a permit");
        if permits <= 0 {
            self.has_room.wait(Duration::MAX, || self.permits.load(Acquire) >= 0 || is_stopped());
        }
    }

    /// Releases the permit of a result that the consumer has received.
    pub(crate) fn release(&self) {
        if self.permits.fetch_add(1, AcqRel) < 0 {
            self.has_room.wake();
        }
    }
}
