//! The window: how far a loop may run ahead of its consumer.

use std::time::Duration;

use crate::block::Block;
use crate::sync::atomic::{
    AtomicIsize,
    Ordering::{AcqRel, Acquire},
};
use crate::sync::yield_until;

/// A semaphore with a place for each item that is taken and not yet handed over. Only the
/// worker whose turn it is at the iterator waits for one, which makes the count -1.
pub(crate) struct Window(AtomicIsize);

impl Window {
    pub(super) fn shut() -> Self {
        Self(AtomicIsize::new(0))
    }

    pub(super) fn open(&self, places: usize) {
        self.0.fetch_add(isize::try_from(places).unwrap_or(isize::MAX), AcqRel);
    }

    /// Gives the consumer a chance to make room, if there is none.
    pub(super) fn give_way(&self) {
        yield_until(|| self.0.load(Acquire) > 0);
    }

    /// Takes a place, unless the loop `is_stopped` first.
    pub(super) fn enter(&self, block: &Block<'_>, is_stopped: &dyn Fn() -> bool) {
        self.give_way();
        if self.0.fetch_sub(1, AcqRel) <= 0 {
            block.wait(Duration::MAX, &|| self.0.load(Acquire) >= 0 || is_stopped());
        }
    }

    /// Gives back the place of a result that is handed over.
    pub(super) fn leave(&self, block: &Block<'_>) {
        if self.0.fetch_add(1, AcqRel) < 0 {
            block.wake();
        }
    }
}
