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
    /// Returns the current token, which is the token of the block that is running this code.
    ///
    /// Outside any block, and inside [`shield`], this function returns a new token that is not
    /// cancelled.
    ///
    /// Pass the token to the `cancel` option of a nested block to make that block's [loops
    /// stop](crate::concurrent#nested-loops) when the outer block is cancelled. You can also move
    /// the token to a thread that the block did not start, because such a thread has no current
    /// token.
    ///
    /// # Examples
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

/// Returns `true` if the current block has been cancelled. Returns `false` outside any block.
///
/// To return an error when the block is cancelled, use [`checkpoint`] instead.
///
/// # Examples
///
/// The first task runs until the error of the second task cancels the block.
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

/// Returns an error if the current block has been cancelled. The error is the reason for the
/// cancellation. Outside any block, this function always returns `Ok`.
///
/// Call `checkpoint()?` regularly in a long computation, so that the task ends soon after a
/// cancellation. The check costs about as much as a function call.
///
/// # Examples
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

/// Sleeps for `time`, but wakes up early if the current block is cancelled.
///
/// Returns `Ok` after a full sleep. Returns the reason as an error if the block is cancelled before
/// or during the sleep. Outside any block, this function always sleeps for the full time.
///
/// # Examples
///
/// The race cancels the first task, so this example does not take an hour.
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

/// Runs `cleanup` as if it were outside any block, so that the cancellation of the current block
/// does not affect it.
///
/// Inside `cleanup`, [`checkpoint`] returns `Ok`, [`sleep`] sleeps for the full time, and there is
/// no deadline. A block inside `cleanup` is not cancelled together with the current block. Use
/// `shield` for work that must finish even after a cancellation, such as releasing a remote lock.
///
/// # Examples
///
/// ```
/// use concurrent_block::{Cancelled, checkpoint, concurrent, shield, sleep};
/// use std::time::Duration;
///
/// let result = concurrent!(timeout = Duration::from_millis(1), {
///     let outcome = sleep(Duration::MAX);
///     // The block has timed out, but the shielded code does not see that.
///     assert_eq!(shield(checkpoint), Ok(()));
///     outcome
/// });
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
pub fn shield<T>(cleanup: impl FnOnce() -> T) -> T {
    with_token(None, cleanup)
}
