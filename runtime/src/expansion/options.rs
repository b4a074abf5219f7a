//! The builder with which the expansion sets a block's options, and the call that runs the block.

use std::panic::Location;
use std::time::Duration;

use super::bounds::{FailFastError, FromCancelled, SendError, SendWinner};
use crate::block::{self, Run, Settings, Slot};
use crate::cancel::{CancelToken, Cancelled};
use crate::threads::Supply;

pub struct Options<'a, E> {
    settings: Settings<'a>,
    /// Present with `timeout` or `cancel`, and in a fail-fast block.
    into_error: Option<fn(Cancelled) -> E>,
}

/// Calls `block::join`. The bounds here have clearer error messages than `Send`.
#[track_caller]
pub fn join<E: SendError<U>, W: SendWinner<U>, U>(
    slot: &Slot<E, W>,
    options: Options<'_, E>,
    entries: &[&(dyn Run<E, W> + Sync)],
    consumer: Option<&dyn Run<E, W>>,
    _: U,
) {
    block::join(slot, options.settings, options.into_error, entries, consumer);
}

impl<'a, E> Options<'a, E> {
    pub fn new(origin: &'a Location<'a>) -> Self {
        let threads = Supply::Scope { origin, stack_size: None };
        Self { settings: Settings::new(threads), into_error: None }
    }

    /// Creates the options of a block with `timeout` or `cancel`. The bound is here and not on
    /// those two methods, so that a block with both options reports a missing conversion once.
    pub fn interruptible<U>(origin: &'a Location<'a>, _: U) -> Self
    where
        E: FromCancelled<U>,
    {
        Self { into_error: Some(E::from_cancelled), ..Self::new(origin) }
    }

    /// Creates the options of a block with a consumer and `on_error = cancel`. The block may also
    /// have `timeout` or `cancel`, which need the same conversion.
    pub fn fail_fast<U>(origin: &'a Location<'a>, _: U) -> Self
    where
        E: FailFastError<U>,
    {
        let mut options = Self::interruptible(origin, ());
        options.settings.fails_fast = true;
        options
    }

    #[track_caller]
    pub fn limit(mut self, limit: usize) -> Self {
        assert!(limit > 0, "`limit` must be at least 1");
        self.settings.limit = Some(limit);
        self
    }

    pub fn buffer(mut self, results: usize) -> Self {
        self.settings.buffer = Some(results);
        self
    }

    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.settings.timeout = Some(timeout);
        self
    }

    pub fn cancel(mut self, token: &'a CancelToken) -> Self {
        self.settings.cancel = Some(token);
        self
    }

    pub fn stack_size(mut self, bytes: usize) -> Self {
        match &mut self.settings.threads {
            Supply::Scope { stack_size, .. } => *stack_size = Some(bytes),
            #[cfg(feature = "pool")]
            Supply::Pool(_) => unreachable!("the macro rejects `stack_size` beside `pool`"),
        }
        self
    }

    #[cfg(feature = "pool")]
    pub fn pool(mut self, pool: &'a crate::threads::Pool) -> Self {
        self.settings.threads = Supply::Pool(pool);
        self
    }
}
