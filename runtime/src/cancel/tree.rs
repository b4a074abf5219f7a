//! Marks a token and its descendants as cancelled.
//!
//! Several threads may mark overlapping trees at the same time. A token that is already cancelled
//! may therefore have descendants that another thread has not reached yet. So a thread skips a
//! token only if the token is *fully marked*, which means that a traversal through that token has
//! finished. This also makes a repeated cancellation cheap, however many listeners the token has.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::reason::{Cancelled, Cause};
use super::token::{CancelToken, Listener, Shared, State};
use crate::sync::atomic::Ordering::Release;
use crate::sync::lock;

/// A hook whose token has just been cancelled.
pub(super) struct PendingHook {
    pub(super) token: CancelToken,
    pub(super) key: u64,
}

/// What `mark_tree` has found so far. The traversal is not recursive, because blocks on different
/// threads can nest more deeply than one stack allows.
#[derive(Default)]
struct Traversal {
    /// Each descendant, with the reason of its parent. A parent comes before its children.
    descendants: Vec<(CancelToken, Cancelled)>,
    /// A token can have two parents, so the traversal can reach it twice.
    seen: BTreeSet<*const Shared>,
    hooks: Vec<PendingHook>,
}

impl Traversal {
    fn add(&mut self, child: &CancelToken, reason: Cancelled) {
        if self.seen.insert(Arc::as_ptr(&child.0)) {
            self.descendants.push((child.clone(), reason));
        }
    }
}

impl CancelToken {
    /// Sets the reason of this token and its descendants, and wakes their waiting threads. Returns
    /// the hooks that the caller must run.
    pub(super) fn mark_tree(&self, reason: Cancelled, cause: Cause) -> Vec<PendingHook> {
        // Hold this lock throughout, so that no other thread can run one of this token's hooks
        // before the whole tree is marked.
        let mut root = lock(&self.0.state);
        let mut traversal = Traversal::default();
        self.mark(&root, reason, cause, &mut traversal);
        let mut visited = 0;
        while let Some((token, reason)) = traversal.descendants.get(visited).cloned() {
            token.mark(&lock(&token.0.state), reason, Cause::OUTSIDE, &mut traversal);
            visited += 1;
        }

        for (token, _) in &traversal.descendants {
            lock(&token.0.state).fully_marked.insert(Cause::OUTSIDE);
            token.0.changed.notify_all();
        }
        root.fully_marked.insert(cause);
        drop(root);
        self.0.changed.notify_all();
        traversal.hooks
    }

    /// Marks this token, and adds its children and hooks to `traversal`. The caller holds the lock
    /// of `state`.
    fn mark(&self, state: &State, reason: Cancelled, cause: Cause, traversal: &mut Traversal) {
        if state.fully_marked.contains(cause) {
            return;
        }
        self.0.causes.fetch_or(cause.0, Release);
        let earlier_reason = self.checkpoint().err();
        let reason = earlier_reason.unwrap_or(reason);
        self.0.reason.store(reason as u8 + 1, Release);
        for (&key, listener) in &state.listeners {
            match listener {
                Listener::Waiter(signal) => signal.wake(),
                Listener::Child(child) => traversal.add(child, reason),
                // A hook is left to the thread that cancelled its token first.
                Listener::Hook(_) if earlier_reason.is_none() => {
                    traversal.hooks.push(PendingHook { token: self.clone(), key })
                }
                Listener::Hook(_) | Listener::Running(_) => {}
            }
        }
    }
}
