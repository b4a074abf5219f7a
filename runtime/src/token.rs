//! The token: a tree of flags that can be waited on.

mod hook;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, panic};

pub use self::hook::CancelHook;
use self::hook::Listener;
use crate::cancelled::Cancelled;
use crate::current;
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::{Condvar, Mutex, lock, wait_until};
use crate::unwind::{self, Payload};

/// A signal that work should stop. Clones share it.
///
/// Every block has a token of its own, which its tasks reach through
/// [`checkpoint`](crate::checkpoint) and the other free functions. Make one
/// yourself to stop a block from outside, with the option `cancel = &token`.
/// Cancellation flows only from your token into the block, so the token is good
/// for any number of blocks.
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
///             token.cancel(); // as a Ctrl-C handler would
///         }
///         Ok(())
///     }
/// );
/// assert_eq!(result, Err(Cancelled::Requested));
/// ```
#[derive(Clone, Default)]
pub struct CancelToken(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// The first reason in the bits of [`REASON`], and a bit for each [`Cause`]
    /// since. Written under `state`, so that no waiter misses a change, and with
    /// `Release`, so that a reader also sees what came before it.
    flags: AtomicU8,
    /// Locked parent before child. No user code runs under it.
    state: Mutex<State>,
    changed: Condvar,
}

const REASON: u8 = 0b1111;

/// What happened to a token. Unlike the reason, causes add up: a deadline that
/// follows an error stops loops that the error did not.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// A deadline, a call of `cancel`, or anything in a parent.
    Outside = 1 << 4,
    Error = 1 << 5,
    Win = 1 << 6,
    Panic = 1 << 7,
}

#[derive(Default)]
struct State {
    /// Keyed in order of registration.
    listeners: BTreeMap<u64, Listener>,
    next_key: u64,
    /// Whether a block is running that will resume `panic`.
    in_block: bool,
    panic: Option<Payload>,
}

impl CancelToken {
    /// A token that is not cancelled.
    ///
    /// ```
    /// assert!(!concurrent_block::CancelToken::new().is_cancelled());
    /// ```
    #[must_use]
    pub fn new() -> Self {
        Self::default()
    }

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
        current::token().unwrap_or_default()
    }

    /// Cancels this token and the blocks under it with [`Cancelled::Requested`],
    /// then runs their hooks. An earlier reason stays.
    ///
    /// # Panics
    ///
    /// If a hook panics and its token belongs to no running block, that panic
    /// resumes here once the other hooks have run.
    ///
    /// ```
    /// let token = concurrent_block::CancelToken::new();
    /// token.clone().cancel();
    /// assert!(token.is_cancelled());
    /// ```
    pub fn cancel(&self) {
        self.raise(Cancelled::Requested, Cause::Outside);
    }

    /// Whether the token is cancelled. Once it is, it stays so.
    ///
    /// ```
    /// let token = concurrent_block::CancelToken::new();
    /// while !token.is_cancelled() {
    ///     token.cancel();
    /// }
    /// ```
    #[inline]
    #[must_use]
    pub fn is_cancelled(&self) -> bool {
        self.0.flags.load(Acquire) != 0
    }

    /// Returns the reason as an error if the token is cancelled.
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
        match self.0.flags.load(Acquire) {
            0 => Ok(()),
            flags => Err(Cancelled::ALL[usize::from(flags & REASON)]),
        }
    }

    /// Sleeps for `time`, or returns the reason as soon as the token is cancelled.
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
        self.wait(time, &|| self.is_cancelled());
        self.checkpoint()
    }
}

/// The part that blocks use.
impl CancelToken {
    pub(crate) fn for_block() -> Self {
        let state = Mutex::new(State { in_block: true, ..State::default() });
        Self(Arc::new(Shared { state, ..Shared::default() }))
    }

    #[inline]
    pub(crate) fn has(&self, cause: Cause) -> bool {
        self.0.flags.load(Acquire) & cause as u8 != 0
    }

    /// Cancels the whole tree first and runs its hooks second, so that a slow hook
    /// delays no sleeper, and a task that a hook interrupts can see why.
    pub(crate) fn raise(&self, reason: Cancelled, cause: Cause) {
        let mut hooks = Vec::new();
        self.mark(reason, cause, &mut hooks);
        let mut panics = hooks.into_iter().filter_map(|(token, key)| token.run_hook(key));
        if let Some(first) = panics.next() {
            panics.for_each(unwind::discard);
            panic::resume_unwind(first);
        }
    }

    /// Keeps the block's first panic, and cancels the block.
    #[cold]
    pub(crate) fn keep_panic(&self, payload: Payload) {
        if let Some(payload) = self.offer_panic(payload) {
            unwind::discard(payload);
        }
    }

    /// Returns the block's first panic. Later ones go to whoever runs the hook.
    pub(crate) fn end_block(&self) -> Option<Payload> {
        let mut state = lock(&self.0.state);
        state.in_block = false;
        state.panic.take()
    }

    /// Waits until `done` holds, for at most `time`, and says whether it does. It is
    /// asked again after each cancellation and each [`wake`](Self::wake).
    pub(crate) fn wait(&self, time: Duration, done: &dyn Fn() -> bool) -> bool {
        drop(wait_until(&self.0.changed, lock(&self.0.state), time, |_| done()));
        done()
    }

    pub(crate) fn wake(&self) {
        // Through the lock, a waiter has either not yet asked or is already asleep.
        drop(lock(&self.0.state));
        self.0.changed.notify_all();
    }

    /// Sets the flags of this token and those under it, and lists the hooks now due.
    fn mark(&self, reason: Cancelled, cause: Cause, hooks: &mut Vec<(Self, u64)>) {
        let state = lock(&self.0.state);
        let before = self.0.flags.load(Acquire);
        let first = if before == 0 { reason as u8 } else { before };
        self.0.flags.store(first | cause as u8, Release);
        if before == 0 {
            for (&key, listener) in &state.listeners {
                match listener {
                    Listener::Child(child) => child.mark(reason, Cause::Outside, hooks),
                    _ => hooks.push((self.clone(), key)),
                }
            }
        }
        drop(state);
        self.0.changed.notify_all();
    }

    /// Gives a panic to the token's block, or returns it if there is none.
    fn offer_panic(&self, payload: Payload) -> Option<Payload> {
        let mut state = lock(&self.0.state);
        if !state.in_block {
            return Some(payload);
        }
        let loser = match state.panic {
            Some(_) => Some(payload),
            None => state.panic.replace(payload),
        };
        drop(state);
        let stray = unwind::catch(|| self.raise(Cancelled::SiblingFailed, Cause::Panic)).err();
        loser.into_iter().chain(stray).for_each(unwind::discard);
        None
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken").field("cancelled", &self.checkpoint().err()).finish()
    }
}
