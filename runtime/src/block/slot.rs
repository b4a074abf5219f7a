//! The slot, which stores a block's errors and the winner of a race. A default block, a block with
//! `on_error = collect` and `race!` differ only in how their slots behave.

use std::mem;

use super::{Block, Errors, Failure, Place, task::Report};
use crate::cancel::{Cancelled, Cause};
use crate::sync::{Mutex, into_inner, lock};

/// The outcome of a block so far. `W` is `Winner` in a race, and `NoRace` in any other block.
///
/// The slot stores an error or a winner before it cancels the block. So whatever another task
/// reports in response to the cancellation arrives second.
///
/// An error or a winner that the slot does not keep is dropped after the lock is released, so that
/// no user code runs under the lock.
pub struct Slot<E, W> {
    on_error: OnError,
    state: Mutex<State<E, W>>,
}

#[derive(PartialEq)]
enum OnError {
    /// The first error is kept, and cancels the block.
    Cancel,
    /// Every error is kept, and no error cancels the block.
    Collect,
}

struct State<E, W> {
    failures: Vec<Failure<E>>,
    /// The position of the failure that stands for skipped work, if there is such a failure.
    first_skipped: Option<Place>,
    winner: Option<W>,
    /// Whether the consumer returned `Ok` early, before any error was stored.
    is_settled: bool,
}

/// The value that won a race.
pub struct Winner<T>(pub(crate) T);

/// The winner's type in a block that is not a race. It has no values, because no task can win.
pub enum NoRace {}

impl<E, W> Report<E, W> for Slot<E, W> {
    fn fail(&self, failure: Failure<E>, block: &Block<'_>) {
        let mut state = lock(&self.state);
        if state.is_settled {
            return;
        }
        if self.on_error == OnError::Collect || state.failures.is_empty() {
            state.failures.push(failure);
        }
        drop(state);
        // Cancel even if this error was not the first. The thread with the first error may not have
        // cancelled yet, and this thread must not take another item.
        if self.on_error == OnError::Cancel {
            block.cancel(Cancelled::SiblingFailed, Cause::ERROR);
        }
    }

    fn win(&self, winner: W, block: &Block<'_>) {
        let mut state = lock(&self.state);
        if state.winner.is_none() {
            state.winner = Some(winner);
        }
        drop(state);
        block.cancel(Cancelled::RaceWon, Cause::SUCCESS);
    }

    fn settle(&self) -> bool {
        let mut state = lock(&self.state);
        state.is_settled = state.failures.is_empty();
        state.is_settled
    }
}

impl<E, W> Slot<E, W> {
    fn new(on_error: OnError) -> Self {
        let state =
            State { failures: Vec::new(), first_skipped: None, winner: None, is_settled: false };
        Self { on_error, state: Mutex::new(state) }
    }

    /// Records that the failure at `place` stands for skipped work.
    pub(super) fn mark_skipped(&self, place: Place) {
        lock(&self.state).first_skipped = Some(place);
    }

    pub(super) fn has_failure(&self) -> bool {
        !lock(&self.state).failures.is_empty()
    }

    /// Drops what the block will not return: the errors if a race was won, and both the errors and
    /// the winner if there is a panic to resume. Call this function after every task has ended.
    pub(super) fn discard_unreturned(&self, block: &Block<'_>) {
        if block.has(Cause::PANIC | Cause::SUCCESS) {
            let failures = mem::take(&mut lock(&self.state).failures);
            block.discard(failures);
        }
        if block.has(Cause::PANIC) {
            let winner = lock(&self.state).winner.take();
            block.discard(winner);
        }
    }
}

impl<E> Slot<E, NoRace> {
    pub fn first_error() -> Self {
        Self::new(OnError::Cancel)
    }

    pub fn collect() -> Self {
        Self::new(OnError::Collect)
    }

    pub fn into_first_error(self) -> Result<(), E> {
        match into_inner(self.state).failures.pop() {
            Some(first) => Err(first.error),
            None => Ok(()),
        }
    }

    pub fn into_errors(self) -> Result<(), Errors<E>> {
        let State { failures, first_skipped, .. } = into_inner(self.state);
        let errors = Errors::new(failures, first_skipped);
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}

impl<E, T> Slot<E, Winner<T>> {
    pub fn race() -> Self {
        Self::new(OnError::Collect)
    }

    pub fn into_winner(self) -> Result<T, Errors<E>> {
        let State { failures, first_skipped, winner, .. } = into_inner(self.state);
        match winner {
            Some(Winner(value)) => Ok(value),
            None => Err(Errors::new(failures, first_skipped)),
        }
    }
}
