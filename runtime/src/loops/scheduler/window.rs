//! The window: how far a loop may run ahead of its consumer.

use std::time::Duration;

use super::backoff::Backoff;
use crate::sync::Signal;
use crate::sync::atomic::AtomicIsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire};

/// A semaphore with a place for each item that is taken and not yet handed over. Only the
/// worker whose turn it is at the iterator waits for one, which makes the count -1.
#[derive(Default)]
pub(crate) struct Window {
    permits: AtomicIsize,
    pub(crate) has_room: Signal,
    pub(crate) backoff: Backoff,
}

impl Window {
    pub(crate) fn add_permits(&self, permits: usize) {
        self.permits.fetch_add(isize::try_from(permits).unwrap_or(isize::MAX), AcqRel);
    }

    /// Gives the consumer a chance to make room, if there is none.
    pub(super) fn wait_briefly_for_room(&self) {
        let has_room = || self.permits.load(Acquire) > 0;
        if !has_room() {
            self.backoff.wait_briefly(&has_room, &|| 0);
        }
    }

    /// Takes a place, unless the loop `is_stopped` first.
    pub(super) fn acquire(&self, is_stopped: &dyn Fn() -> bool) {
        self.wait_briefly_for_room();
        if self.permits.fetch_sub(1, AcqRel) <= 0 {
            self.has_room.wait(Duration::MAX, || self.permits.load(Acquire) >= 0 || is_stopped());
        }
    }

    /// Gives back the place of a result that is handed over.
    pub(crate) fn release(&self) {
        if self.permits.fetch_add(1, AcqRel) < 0 {
            self.has_room.wake();
        }
    }
}
