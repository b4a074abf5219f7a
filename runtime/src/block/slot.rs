//! The slot: where tasks report, and the whole difference between first error,
//! `on_error = collect` and `race!`.

use std::mem;

use super::{Block, Errors, Failure, task::Report};
use crate::cancel::{Cancelled, Cause};
use crate::sync::{Mutex, into_inner, lock};

/// The outcome of a block so far. `W` is `Winner` in a race and `NoRace`
/// otherwise.
///
/// An outcome is stored before the block is cancelled for it, so whatever a
/// sibling reports in reaction comes second. One that loses is dropped after the
/// lock is released, so no user code runs under it.
pub struct Slot<E, W> {
    on_error: OnError,
    state: Mutex<State<E, W>>,
}

#[derive(PartialEq)]
enum OnError {
    /// The first error decides the block.
    Cancel,
    /// All are listed.
    Collect,
}

struct State<E, W> {
    failures: Vec<Failure<E>>,
    winner: Option<W>,
}

/// The value that won a race.
pub struct Winner<T>(pub(crate) T);

/// The winner of a block that is no race: there is none.
pub enum NoRace {}

impl<E, W> Report<E, W> for Slot<E, W> {
    fn fail(&self, failure: Failure<E>, block: &Block<'_>) {
        let mut state = lock(&self.state);
        if self.on_error == OnError::Collect || state.failures.is_empty() {
            state.failures.push(failure);
        }
        drop(state);
        // A loser cancels too: the first may not have yet, and this thread is
        // about to ask for another item.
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
}

impl<E, W> Slot<E, W> {
    fn new(on_error: OnError) -> Self {
        let state = Mutex::new(State { failures: Vec::new(), winner: None });
        Self { on_error, state }
    }

    pub(super) fn has_failure(&self) -> bool {
        !lock(&self.state).failures.is_empty()
    }

    /// After the join, drops what will not be returned: the errors of a race that
    /// was won, and everything if there is a panic to resume.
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
        let errors = Errors::new(into_inner(self.state).failures);
        if errors.is_empty() { Ok(()) } else { Err(errors) }
    }
}

impl<E, T> Slot<E, Winner<T>> {
    pub fn race() -> Self {
        Self::new(OnError::Collect)
    }

    pub fn into_winner(self) -> Result<T, Errors<E>> {
        let State { failures, winner } = into_inner(self.state);
        match winner {
            Some(Winner(value)) => Ok(value),
            None => Err(Errors::new(failures)),
        }
    }
}
