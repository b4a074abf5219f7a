//! The token of a running block, as the rest of the crate uses it.

use std::sync::Arc;
use std::time::Instant;

use super::hook::{self, CancelHook};
use super::node::{Listener, Node, State};
use super::reason::{Cancelled, Cause};
use super::token::CancelToken;
use super::{current, deadline, tree};
use crate::sync::{Mutex, Signal, lock};
use crate::unwind::Payload;

#[derive(Clone)]
pub(crate) struct BlockToken(Arc<Node>);

/// While these guards live, cancelling a parent of a block's token cancels that token.
pub(crate) type Links = [Option<CancelHook>; 2];

impl BlockToken {
    /// Creates a token whose parents are the current token and the `given` token. If the block has
    /// a deadline of its own, the caller must later cancel the token or call `end_timer`.
    #[inline]
    pub(crate) fn new(own_deadline: Option<Instant>, given: Option<&CancelToken>) -> (Self, Links) {
        let parents = [current::get(), given.map(|token| Arc::clone(&token.0))];
        let deadline = deadline::nearest(own_deadline, &parents);
        let has_timer = own_deadline.is_some();
        let state = Mutex::new(State {
            parents: parents.clone(),
            has_block: true,
            has_timer,
            ..State::default()
        });
        let token = Self(Arc::new(Node { deadline, state, ..Node::default() }));
        let links = parents.map(|parent| parent.map(|parent| token.link_to(&parent)));
        (token, links)
    }

    fn link_to(&self, parent: &Arc<Node>) -> CancelHook {
        let child = Listener::Child(Arc::clone(&self.0));
        let link = hook::listen(parent, &mut lock(&parent.state), child);
        if let Err(reason) = parent.checkpoint() {
            self.cancel(reason, Cause::OUTSIDE);
        }
        link
    }

    /// Runs `code` with this token as the current token.
    pub(crate) fn as_current<T>(&self, code: impl FnOnce() -> T) -> T {
        current::set_during(Some(&self.0), code)
    }

    pub(crate) fn is_current(&self) -> bool {
        current::read(|node| node.is_some_and(|node| Arc::ptr_eq(node, &self.0)))
    }

    /// Runs a task or a consumer. If the block later succeeds early, it spares the hooks that
    /// `task` has left registered.
    #[inline]
    pub(crate) fn track_hooks<T>(&self, task: impl FnOnce() -> T) -> T {
        hook::track(&self.0, task)
    }

    /// Waits for a cancellation that is on its way to this token.
    ///
    /// Other code can react to a cancellation before this token has it. That code may have seen a
    /// cancelled ancestor, or the deadline may have ended its blocking call before the timer woke.
    pub(crate) fn catch_up(&self) {
        // Only the wait for the timer is needed here, and not the result.
        _ = deadline::time_left(&self.0);
        tree::wait_for_ancestors(&self.0);
    }

    /// Cancels this token and its descendants, and runs their hooks.
    pub(crate) fn cancel(&self, reason: Cancelled, cause: Cause) {
        hook::cancel(&self.0, reason, cause);
    }

    #[inline]
    pub(crate) fn reason(&self) -> Option<Cancelled> {
        self.0.checkpoint().err()
    }

    /// Whether the token has any of `causes`. Until the token is cancelled, this is one atomic
    /// load.
    #[inline]
    pub(crate) fn has(&self, causes: Cause) -> bool {
        self.0.has(causes)
    }

    /// Wakes `signal` each time this token is cancelled for a new cause, until the guard is dropped.
    pub(crate) fn wake_on_cancel(&self, signal: &Signal) -> CancelHook {
        hook::listen(&self.0, &mut lock(&self.0.state), Listener::Waiter(signal.clone()))
    }

    /// Wakes the signals that were given to `wake_on_cancel`, without cancelling this token.
    pub(crate) fn wake_waiters(&self) {
        for listener in lock(&self.0.state).listeners.values() {
            if let Listener::Waiter(signal) = listener {
                signal.wake();
            }
        }
    }

    /// Records that the timer of this token's block has ended, so that `time_left` does not wait
    /// for the timer.
    pub(crate) fn end_timer(&self) {
        lock(&self.0.state).has_timer = false;
        self.0.changed.notify_all();
    }

    /// Stores the block's first panic, and drops any later panic.
    pub(crate) fn keep_panic(&self, payload: Payload) {
        self.0.keep_panic(payload);
    }

    /// Records that the block has ended, and returns its first panic. If a hook panics after this,
    /// the panic goes to the thread that runs the hook.
    pub(crate) fn end_block(&self) -> Option<Payload> {
        let mut state = lock(&self.0.state);
        state.has_block = false;
        // A token that outlives its block must not keep a long chain of ancestors alive.
        state.parents = [None, None];
        state.panic.take()
    }
}
