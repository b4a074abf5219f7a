//! Runs a task, and reports its failure to the slot.

use std::panic::Location;

use super::{Block, Failure};
use crate::cancel::Cancelled;

/// The methods of a slot that tasks call. As a trait object, a slot can be shared between threads
/// without bounds on `E` and `W`. Only the join has to require that they are `Send`.
pub(crate) trait Report<E, W> {
    fn fail(&self, failure: Failure<E>, block: &Block<'_>);
    fn win(&self, winner: W, block: &Block<'_>);
    /// Records that the consumer has returned `Ok` early, after which the slot drops every error.
    /// Returns `false` if an error came first, which then remains the block's outcome.
    fn settle(&self) -> bool;
}

/// What a running entry knows of its block.
pub struct Context<'a, E, W> {
    pub(crate) block: &'a Block<'a>,
    pub(crate) slot: &'a (dyn Report<E, W> + Sync),
    pub(crate) entry: usize,
    pub(super) location: &'static Location<'static>,
    /// `Some` if the block is interruptible.
    pub(crate) into_error: Option<fn(Cancelled) -> E>,
}

impl<E, W> Context<'_, E, W> {
    /// Runs a task and returns its value. Returns `None` if the task failed or panicked.
    #[inline]
    pub(crate) fn task<T>(
        &self,
        item: Option<usize>,
        task: impl FnOnce() -> Result<T, E>,
    ) -> Option<T> {
        let Self { block, slot, entry, location, .. } = *self;
        match block.catch_task(task)? {
            Ok(value) => Some(value),
            Err(error) => {
                // The slot may drop the error, and a drop runs user code that can panic.
                block.catch(|| slot.fail(Failure { error, entry, item, location }, block));
                None
            }
        }
    }
}
