//! The token that users have.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use super::hook::{self, CancelHook};
use super::node::Node;
use super::reason::{Cancelled, Cause};
use super::{current, deadline};

/// A shared flag that tells running work to end early.
///
/// All clones of a token share one flag, so cancelling any clone cancels all of them.
///
/// Create a token to cancel a block from outside, for example from a Ctrl-C handler, and pass the
/// token to the block's `cancel` option. Cancelling your token cancels the block. The block never
/// cancels your token, even if a task fails, so you can use one token for any number of blocks.
///
/// Every block also has its own token. Tasks normally use that token through functions such as
/// [`checkpoint`](crate::checkpoint), and can get it from [`CancelToken::current`].
///
/// # Examples
///
/// ```
/// use concurrent_block::{CancelToken, Cancelled, concurrent};
///
/// let token = CancelToken::new();
/// let result = concurrent!(
///     cancel = &token,
///     limit = 4,
///     for page in 0.. {
///         if page == 100 {
///             token.cancel(); // A Ctrl-C handler would do this.
///         }
///         Ok(())
///     }
/// );
/// assert_eq!(result, Err(Cancelled::Requested));
/// ```
#[derive(Clone, Default)]
pub struct CancelToken(pub(super) Arc<Node>);

impl CancelToken {
    /// Creates a token that is not cancelled.
    ///
    /// # Examples
    ///
    /// ```
    /// assert!(!concurrent_block::CancelToken::new().is_cancelled());
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

    /// Returns the current token, which is the token of the block that is running this code.
    ///
    /// Outside any block, and inside [`shield`](crate::shield), this function returns a new token
    /// that is not cancelled.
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
        Self(current::get().unwrap_or_default())
    }

    /// Cancels this token, and every block that uses it, with the reason [`Cancelled::Requested`].
    ///
    /// Blocks that are nested in those blocks are cancelled too. This method then runs the
    /// [hooks](Self::on_cancel) of all the cancelled tokens on the calling thread. A token that was
    /// already cancelled keeps its earlier reason.
    ///
    /// # Panics
    ///
    /// If a hook panics and its token does not belong to a running block, this method runs the
    /// remaining hooks and then resumes the panic. If the calling thread is already unwinding, the
    /// hook's panic is discarded instead.
    ///
    /// # Examples
    ///
    /// ```
    /// let token = concurrent_block::CancelToken::new();
    /// token.clone().cancel();
    /// assert!(token.is_cancelled());
    /// ```
    pub fn cancel(&self) {
        hook::cancel(&self.0, Cancelled::Requested, Cause::OUTSIDE);
    }

    /// Registers `hook` to run once when this token is cancelled.
    ///
    /// A *hook* is a closure that reacts to a cancellation. Use a hook to interrupt a blocking
    /// call, for example by shutting down a socket or killing a child process. The hook stays
    /// registered until you drop the returned [`CancelHook`] guard.
    ///
    /// The hook runs on one of three threads, and this token is the current token while the hook
    /// runs:
    ///
    /// - Normally, the hook runs on the thread that cancels the token.
    /// - If the token is already cancelled, the hook runs before `on_cancel` returns.
    /// - If the guard is dropped after the cancellation but before the hook has started, the hook
    ///   runs on the thread that drops the guard.
    ///
    /// Keep hooks short, because the cancelling thread runs them one after another, and a slow hook
    /// delays the rest. Two hooks can still run at the same time. While the cancelling thread runs
    /// one hook, another thread can run a second hook by dropping its guard.
    ///
    /// # Deadlocks
    ///
    /// If the hook takes a lock, do not hold that lock while you call `on_cancel`, drop the guard,
    /// cancel the token, or run a block whose tasks register the hook. Each of those steps can run
    /// the hook or wait for it.
    ///
    /// Do not hold that lock during the blocking call that the hook is meant to interrupt, either.
    /// For example, a hook that locks a `Mutex<Child>` to kill the process waits forever if a task
    /// holds the lock while it calls `Child::wait`.
    ///
    /// # Panics
    ///
    /// If the hook panics and the token belongs to a running block, that block resumes the panic
    /// after its tasks have ended. Otherwise, the panic continues on the thread that ran the hook.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::sync::mpsc;
    ///
    /// let token = concurrent_block::CancelToken::new();
    /// let (sender, messages) = mpsc::channel();
    /// let _guard = token.on_cancel(move || sender.send("stop").unwrap());
    /// token.cancel();
    /// assert_eq!(messages.recv(), Ok("stop"));
    /// ```
    pub fn on_cancel(&self, hook: impl FnOnce() + Send + 'static) -> CancelHook {
        hook::register(&self.0, Box::new(hook))
    }

    /// Returns `true` if this token has been cancelled. A cancelled token cannot be reset.
    ///
    /// # Examples
    ///
    /// ```
    /// let token = concurrent_block::CancelToken::new();
    /// assert!(!token.is_cancelled());
    /// token.cancel();
    /// assert!(token.is_cancelled());
    /// ```
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    /// Returns an error if this token has been cancelled. The error is the reason for the
    /// cancellation.
    ///
    /// # Examples
    ///
    /// ```
    /// use concurrent_block::{CancelToken, Cancelled};
    ///
    /// let token = CancelToken::new();
    /// assert_eq!(token.checkpoint(), Ok(()));
    /// token.cancel();
    /// assert_eq!(token.checkpoint(), Err(Cancelled::Requested));
    /// ```
    #[inline]
    pub fn checkpoint(&self) -> Result<(), Cancelled> {
        self.0.checkpoint()
    }

    /// Sleeps for `time`, but wakes up early if this token is cancelled.
    ///
    /// Returns `Ok` after a full sleep. Returns the reason as an error if the token is cancelled
    /// before or during the sleep.
    ///
    /// Inside a task, use the function [`sleep`](crate::sleep) instead. If you call this method on
    /// a token that you created, the task does not wake up when another task fails or the block
    /// times out.
    ///
    /// # Examples
    ///
    /// ```
    /// use concurrent_block::{CancelToken, Cancelled};
    /// use std::time::Duration;
    ///
    /// let token = CancelToken::new();
    /// assert_eq!(token.sleep(Duration::from_millis(1)), Ok(()));
    /// token.cancel();
    /// assert_eq!(token.sleep(Duration::MAX), Err(Cancelled::Requested));
    /// ```
    pub fn sleep(&self, time: Duration) -> Result<(), Cancelled> {
        self.0.wait(time, |_| self.is_cancelled());
        self.checkpoint()
    }

    /// Returns the time until this token's deadline. The results have the same meaning as those of
    /// the function [`time_left`](crate::time_left).
    ///
    /// Only the token of a block can have a deadline. You get that token from
    /// [`CancelToken::current`]. A token from [`CancelToken::new`] never has a deadline, even while
    /// a block with a `timeout` uses it.
    ///
    /// A token that outlives its block keeps the deadline, so this method returns
    /// `Err(Cancelled::TimedOut)` once the deadline has passed. However, nothing watches the
    /// deadline after the block has ended, so the deadline does not cancel the token, wake a
    /// sleeping thread or run a hook.
    ///
    /// # Examples
    ///
    /// Read the deadline on a thread that the block did not start:
    ///
    /// ```
    /// use concurrent_block::{CancelToken, Cancelled, concurrent};
    /// use std::{thread, time::Duration};
    ///
    /// let minute = Duration::from_secs(60);
    /// let left = concurrent!(timeout = minute, {
    ///     let token = CancelToken::current();
    ///     thread::spawn(move || token.time_left()).join().unwrap()
    /// })?;
    /// assert!(left.is_some_and(|left| left <= minute));
    /// # Ok::<(), Cancelled>(())
    /// ```
    pub fn time_left(&self) -> Result<Option<Duration>, Cancelled> {
        deadline::time_left(&self.0)
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
