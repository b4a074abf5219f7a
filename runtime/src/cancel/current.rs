//! The current token of a thread, which lets a task find its block's token without a parameter.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::Duration;

use super::reason::Cancelled;
use super::token::CancelToken;
use crate::sync::thread_local;

thread_local! {
    /// The value is always `None` again when the thread ends, so it needs no destructor. Without a
    /// destructor, it stays usable from the destructors of other thread-locals.
    static CURRENT: RefCell<ManuallyDrop<Option<CancelToken>>> =
        const { RefCell::new(ManuallyDrop::new(None)) };
}

impl CancelToken {
    /// The token of the running block, or a fresh one outside any block. Use it to
    /// carry cancellation to a thread that the block did not start.
    ///
    /// ```
    /// use concurrent_block::{CancelToken, Cancelled, concurrent};
    /// use std::{thread, time::Duration};
    ///
    /// let result = concurrent!(timeout = Duration::from_millis(1), {
    ///     let token = CancelToken::current();
    ///     thread::spawn(move || token.sleep(Duration::MAX)).join().unwrap()
    /// });
    /// assert_eq!(result, Err(Cancelled::TimedOut));
    /// ```
    #[must_use]
    pub fn current() -> Self {
        Self::try_current().unwrap_or_default()
    }

    pub(crate) fn is_current(&self) -> bool {
        CURRENT.with(|current| match &**current.borrow() {
            Some(token) => Arc::ptr_eq(&token.0, &self.0),
            None => false,
        })
    }

    pub(crate) fn try_current() -> Option<Self> {
        CURRENT.with(|current| Option::clone(&current.borrow()))
    }
}

/// Runs `code` with `token` as the current token, and then restores the previous token.
pub(crate) fn with_token<T>(token: Option<&CancelToken>, code: impl FnOnce() -> T) -> T {
    struct Restore(Option<CancelToken>);

    impl Drop for Restore {
        fn drop(&mut self) {
            replace(self.0.take());
        }
    }

    fn replace(token: Option<CancelToken>) -> Option<CancelToken> {
        CURRENT.with(|current| ManuallyDrop::into_inner(current.replace(ManuallyDrop::new(token))))
    }

    let _restore = Restore(replace(token.cloned()));
    code()
}

/// Whether the running block is cancelled. Outside any block, `false`.
///
/// ```
/// use concurrent_block::{concurrent, is_cancelled};
///
/// let poll = || {
///     while !is_cancelled() {
///         std::thread::yield_now();
///     }
///     Ok(())
/// };
/// assert_eq!(concurrent!(poll(), Err::<(), _>("no")), Err("no"));
/// ```
#[inline]
#[must_use]
pub fn is_cancelled() -> bool {
    checkpoint().is_err()
}

/// Returns the reason as an error if the running block is cancelled. It costs about
/// as much as a function call, so put it in any long computation.
///
/// ```
/// use concurrent_block::{Cancelled, checkpoint, concurrent};
/// use std::time::Duration;
///
/// fn search() -> Result<u64, Cancelled> {
///     loop {
///         checkpoint()?;
///     }
/// }
///
/// let result = concurrent!(timeout = Duration::from_millis(1), search());
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
#[inline]
pub fn checkpoint() -> Result<(), Cancelled> {
    CURRENT.with(|current| match &**current.borrow() {
        Some(token) => token.checkpoint(),
        None => Ok(()),
    })
}

/// Sleeps for `time`, or returns the reason as soon as the running block is
/// cancelled. Outside any block it just sleeps.
///
/// ```
/// use concurrent_block::{race, sleep};
/// use std::time::Duration;
///
/// let winner = race!(
///     sleep(Duration::from_secs(3600)).map(|()| "tortoise"),
///     sleep(Duration::from_millis(1)).map(|()| "hare"),
/// );
/// assert_eq!(winner.unwrap(), "hare");
/// ```
pub fn sleep(time: Duration) -> Result<(), Cancelled> {
    CancelToken::current().sleep(time)
}

/// Runs `cleanup` with no current token, so that neither it nor a block inside it
/// is cancelled along with the running block.
///
/// ```
/// use concurrent_block::{concurrent, checkpoint, shield, sleep};
/// use std::time::Duration;
///
/// let result = concurrent!(timeout = Duration::from_millis(1), {
///     let work = sleep(Duration::MAX);
///     assert_eq!(shield(checkpoint), Ok(()));
///     work
/// });
/// assert!(result.is_err());
/// ```
pub fn shield<T>(cleanup: impl FnOnce() -> T) -> T {
    with_token(None, cleanup)
}
