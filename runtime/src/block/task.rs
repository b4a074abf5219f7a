//! Runs a task, and reports its failure to the slot.

use std::panic::Location;

use super::{Block, Failure};
use crate::cancel::Cancelled;

/// A slot as tasks see it. Behind `dyn`, it can be shared whatever `E` and `W` are: only
/// the join has to know that they are `Send`.
pub(crate) trait Report<E, W> {
    fn fail(&self, failure: Failure<E>, block: &Block<'_>);
    fn win(&self, winner: W, block: &Block<'_>);
}

/// What a running entry knows of its block.
pub struct Context<'a, E, W> {
    pub(crate) block: &'a Block<'a>,
    pub(crate) slot: &'a (dyn Report<E, W> + Sync),
    pub(crate) entry: usize,
    pub(super) location: &'static Location<'static>,
    /// Present if the block can be interrupted.
    pub(super) into_error: Option<fn(Cancelled) -> E>,
}

impl<E, W> Context<'_, E, W> {
    /// Returns the task's value, unless it failed or panicked.
    #[inline]
    pub(crate) fn task<T>(
        &self,
        item: Option<usize>,
        task: impl FnOnce() -> Result<T, E>,
    ) -> Option<T> {
        let Self { block, slot, entry, location, .. } = *self;
        match block.catch(task)? {
            Ok(value) => Some(value),
            Err(error) => {
                // The slot drops an error that comes second, which runs user code.
                block.catch(|| slot.fail(Failure { error, entry, item, location }, block));
                None
            }
        }
    }

    /// The error for work that an interruption has skipped.
    pub(crate) fn interruption(&self) -> Option<E> {
        let into_error = self.into_error?;
        let reason = self.block.token.checkpoint().err()?;
        self.block.catch(|| into_error(reason))
    }
}
