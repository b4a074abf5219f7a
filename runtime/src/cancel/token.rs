//! The token: a tree of flags that can be waited on.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;
use std::time::Duration;
use std::{fmt, panic};

use super::{Cancelled, hook::Listener};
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
pub struct CancelToken(pub(super) Arc<Shared>);

#[derive(Default)]
pub(super) struct Shared {
    /// Zero, or one more than the first reason's discriminant. Written under `state`, so
    /// that no sleeper misses it, and with `Release`, so that a reader also sees what
    /// came before it.
    reason: AtomicU8,
    pub(super) state: Mutex<State>,
    pub(super) changed: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    /// Keyed in order of registration.
    pub(super) listeners: BTreeMap<u64, Listener>,
    pub(super) next_key: u64,
    pub(super) owner: Option<Arc<dyn Owner>>,
}

/// Whoever made a token, and wants to hear what others do to it. Each method is called
/// under the token's lock.
pub(crate) trait Owner: Send + Sync {
    /// Somebody else is about to cancel the token, perhaps not for the first time.
    fn interrupt(&self);
    /// The token has been cancelled, by anybody.
    fn wake(&self);
    /// Takes a hook's panic. Returns a payload that is to be dropped.
    fn keep_panic(&self, payload: Payload) -> Option<Payload>;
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
        self.raise(Cancelled::Requested, false);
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
        self.0.reason.load(Acquire) != 0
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
        match self.0.reason.load(Acquire) {
            0 => Ok(()),
            reason => Err(Cancelled::ALL[usize::from(reason - 1)]),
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
        drop(wait_until(&self.0.changed, lock(&self.0.state), time, |_| self.is_cancelled()));
        self.checkpoint()
    }

    pub(crate) fn owned_by(owner: Arc<dyn Owner>) -> Self {
        let state = Mutex::new(State { owner: Some(owner), ..State::default() });
        Self(Arc::new(Shared { state, ..Shared::default() }))
    }

    /// From now on the owner hears nothing.
    pub(crate) fn disown(&self) {
        lock(&self.0.state).owner = None;
    }

    /// Cancels the whole tree first and runs its hooks second, so that a slow hook
    /// delays no sleeper, and a task that a hook interrupts can see why.
    pub(crate) fn raise(&self, reason: Cancelled, by_owner: bool) {
        let hooks = self.mark_tree(reason, by_owner);
        let mut panics = hooks.into_iter().filter_map(|(token, key)| token.run_hook(key));
        if let Some(first) = panics.next() {
            panics.for_each(unwind::discard);
            panic::resume_unwind(first);
        }
    }

    /// Sets the reason of this token and those under it, and lists the hooks now due.
    fn mark_tree(&self, reason: Cancelled, by_owner: bool) -> Vec<(Self, u64)> {
        let (mut below, mut hooks) = (VecDeque::new(), Vec::new());
        let mut mark = |token: &Self, state: &State, by_owner: bool, below: &mut VecDeque<Self>| {
            state.owner.iter().filter(|_| !by_owner).for_each(|owner| owner.interrupt());
            if !token.is_cancelled() {
                token.0.reason.store(reason as u8 + 1, Release);
                for (&key, listener) in &state.listeners {
                    match listener {
                        Listener::Child(child) => below.push_back(child.clone()),
                        _ => hooks.push((token.clone(), key)),
                    }
                }
            }
            state.owner.iter().for_each(|owner| owner.wake());
        };
        // Held throughout, so that a second call cannot return before the tree is marked.
        let root = lock(&self.0.state);
        mark(self, &root, by_owner, &mut below);
        while let Some(token) = below.pop_front() {
            mark(&token, &lock(&token.0.state), false, &mut below);
            token.0.changed.notify_all();
        }
        drop(root);
        self.0.changed.notify_all();
        hooks
    }
}

impl fmt::Debug for CancelToken {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken").field("cancelled", &self.checkpoint().err()).finish()
    }
}
