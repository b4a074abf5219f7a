//! The options of a block, as the expansion sets them.

use std::time::Duration;

use crate::bounds::FromCancelled;
use crate::cancelled::Cancelled;
use crate::token::CancelToken;

pub struct Options<'a, E> {
    pub(crate) settings: Settings<'a>,
    /// Present with `timeout` or `cancel`.
    pub(crate) cancelled: Option<fn(Cancelled) -> E>,
}

/// The options that do not depend on the error type.
#[derive(Default)]
pub(crate) struct Settings<'a> {
    pub(crate) limit: Option<usize>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) cancel: Option<&'a CancelToken>,
    pub(crate) stack_size: Option<usize>,
    #[cfg(feature = "pool")]
    pub(crate) pool: Option<&'a crate::Pool>,
}

impl<'a, E> Options<'a, E> {
    pub fn none() -> Self {
        Self { settings: Settings::default(), cancelled: None }
    }

    /// The start for a block with `timeout` or `cancel`. The bound is here and not on
    /// those two, so that a block with both reports it once.
    pub fn interruptible() -> Self
    where
        E: FromCancelled,
    {
        Self { cancelled: Some(E::from_cancelled), ..Self::none() }
    }

    #[track_caller]
    pub fn limit(mut self, limit: usize) -> Self {
        assert!(limit > 0, "`limit` must be at least 1, or no item could run");
        self.settings.limit = Some(limit);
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
        self.settings.stack_size = Some(bytes);
        self
    }

    #[cfg(feature = "pool")]
    pub fn pool(mut self, pool: &'a crate::Pool) -> Self {
        self.settings.pool = Some(pool);
        self
    }
}
