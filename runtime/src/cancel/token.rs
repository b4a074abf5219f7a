//! The cancellation token, which is a flag that threads can wait for. Tokens form a tree.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::deadline::Deadline;
use super::reason::{Cancelled, Cause};
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::thread::ThreadId;
use crate::sync::{Condvar, Mutex, Signal, lock, wait_until};
use crate::unwind::{self, Payload};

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
pub struct CancelToken(pub(super) Arc<Shared>);

#[derive(Default)]
pub(super) struct Shared {
    /// Zero if the token is not cancelled, or else the first reason's discriminant plus one.
    ///
    /// It is written under the `state` lock, so that a thread which is about to sleep cannot miss
    /// it. It is written with `Release`, so that a thread which reads it also sees everything that
    /// happened before the cancellation.
    pub(super) reason: AtomicU8,
    /// The bits of every [`Cause`] so far. `has` ignores them until `reason` is set, so that a loop
    /// never stops while its tasks still see a token that is not cancelled.
    pub(super) causes: AtomicU8,
    /// The nearest deadline of this token's block and of the blocks above it. It never changes,
    /// so reading it needs no lock.
    pub(super) deadline: Option<Deadline>,
    pub(super) state: Mutex<State>,
    pub(super) changed: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    /// The keys increase in the order of registration.
    pub(super) listeners: BTreeMap<u64, Listener>,
    pub(super) next_key: u64,
    /// The causes with which this token and all its descendants have been marked.
    pub(super) fully_marked: Cause,
    /// Whether this token's block has a timer that may still cancel the token.
    pub(super) has_timer: bool,
    /// Whether this is the token of a running block, which will resume `panic`.
    has_block: bool,
    panic: Option<Payload>,
}

pub(super) enum Listener {
    Child(CancelToken),
    /// A signal that is woken for every new cause, and not only for the first.
    Waiter(Signal),
    /// A hook that has not run. A thread claims the hook by replacing it with `Running` under the
    /// token's lock, so only one thread runs it. That thread removes the listener afterwards.
    Hook(Hook),
    Running(ThreadId),
}

pub(super) type Hook = Box<dyn FnOnce() + Send>;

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
        self.0.reason.load(Acquire) != 0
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
        match self.0.reason.load(Acquire) {
            0 => Ok(()),
            reason => Err(Cancelled::ALL[usize::from(reason - 1)]),
        }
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
        drop(wait_until(&self.0.changed, lock(&self.0.state), time, |_| self.is_cancelled()));
        self.checkpoint()
    }

    /// Whether the token has any of `causes`. Until the token is cancelled, this is one atomic
    /// load.
    #[inline]
    pub(crate) fn has(&self, causes: Cause) -> bool {
        self.is_cancelled() && self.0.causes.load(Acquire) & causes.0 != 0
    }

    /// Creates the token of a block. The caller must link the token to its `parents`. If the block
    /// has a deadline of its own, the caller must later cancel the token or call `end_timer`.
    #[inline]
    pub(crate) fn for_block(own_deadline: Option<Instant>, parents: [Option<&Self>; 2]) -> Self {
        let deadline = Deadline::nearest(own_deadline, parents);
        let has_timer = own_deadline.is_some();
        let state = Mutex::new(State { has_block: true, has_timer, ..State::default() });
        Self(Arc::new(Shared { deadline, state, ..Shared::default() }))
    }

    /// Records that the block has ended, and returns its first panic. If a hook panics after this,
    /// the panic goes to the thread that runs the hook.
    pub(crate) fn end_block(&self) -> Option<Payload> {
        let mut state = lock(&self.0.state);
        state.has_block = false;
        state.panic.take()
    }

    /// Stores the block's first panic, and drops any later panic. Returns `payload` if the token
    /// belongs to no running block.
    pub(crate) fn keep_panic(&self, payload: Payload) -> Option<Payload> {
        let mut state = lock(&self.0.state);
        if !state.has_block {
            return Some(payload);
        }
        self.0.causes.fetch_or(Cause::PANIC.0, Release);
        if state.panic.is_some() {
            drop(state);
            unwind::discard(payload);
        } else {
            state.panic = Some(payload);
        }
        None
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken").field("cancelled", &self.checkpoint().err()).finish()
    }
}
