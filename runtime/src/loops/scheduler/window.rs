//! The window: how far a loop may run ahead of its consumer.

use std::time::Duration;

use super::patience::Patience;
use crate::sync::Signal;
use crate::sync::atomic::AtomicIsize;
use crate::sync::atomic::Ordering::{AcqRel, Acquire};

/// A semaphore with a place for each item that is taken and not yet handed over. Only the
/// worker whose turn it is at the iterator waits for one, which makes the count -1.
#[derive(Default)]
pub(crate) struct Window {
    places: AtomicIsize,
    pub(crate) has_room: Signal,
    pub(crate) patience: Patience,
}

impl Window {
    pub(crate) fn open(&self, places: usize) {
        self.places.fetch_add(isize::try_from(places).unwrap_or(isize::MAX), AcqRel);
    }

    /// Gives the consumer a chance to make room, if there is none.
    pub(super) fn give_way(&self) {
        let has_room = || self.places.load(Acquire) > 0;
        if !has_room() {
            self.patience.linger(&has_room, &|| 0);
        }
    }

    /// Takes a place, unless the loop `is_stopped` first.
    pub(super) fn enter(&self, is_stopped: &dyn Fn() -> bool) {
        self.give_way();
        if self.places.fetch_sub(1, AcqRel) <= 0 {
            self.has_room.wait(Duration::MAX, || self.places.load(Acquire) >= 0 || is_stopped());
        }
    }

    /// Gives back the place of a result that is handed over.
    pub(crate) fn leave(&self) {
        if self.places.fetch_add(1, AcqRel) < 0 {
            self.has_room.wake();
        }
    }
}
