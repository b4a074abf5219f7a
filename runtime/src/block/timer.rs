//! The timer of a block with a `timeout`.

use std::time::{Duration, Instant};

use super::Block;
use crate::cancel::{Cancelled, Cause};
use crate::sync::Signal;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(super) struct Timer {
    /// The number of entries and consumers that have not ended.
    running: AtomicUsize,
    all_ended: Signal,
}

impl Timer {
    pub(super) fn new(parts: usize) -> Self {
        Self { running: AtomicUsize::new(parts), all_ended: Signal::default() }
    }

    pub(super) fn part_ended(&self) {
        if self.running.fetch_sub(1, Relaxed) == 1 {
            self.all_ended.wake();
        }
    }

    /// Waits for the deadline, and then cancels `block`. Returns early, without cancelling, if
    /// every part has ended, if the block has succeeded early, or if there was a panic.
    pub(super) fn cancel_at_deadline(&self, block: &Block<'_>) {
        let _woken = block.token.wake_on_cancel(&self.all_ended);
        let time_left = match block.own_deadline {
            Some(deadline) => deadline.saturating_duration_since(Instant::now()),
            None => Duration::MAX,
        };
        let is_over =
            || self.running.load(Relaxed) == 0 || block.has(Cause::SUCCESS | Cause::PANIC);
        if !self.all_ended.wait(time_left, is_over) {
            block.cancel(Cancelled::TimedOut, Cause::OUTSIDE);
        }
        block.token.end_timer();
    }
}
