//! Marks a token and its descendants as cancelled.
//!
//! Several threads may mark overlapping trees at the same time. A token that is already cancelled
//! may therefore have descendants that another thread has not reached yet. So a thread skips a
//! token only if the token is *fully marked*, which means that a traversal through that token has
//! finished. This also makes a repeated cancellation cheap, however many listeners the token has.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use super::node::{HookStatus, Listener, Node, State};
use super::reason::{Cancelled, Cause};
use crate::sync::atomic::Ordering::Release;
use crate::sync::lock;

/// A hook whose token has just been cancelled.
pub(super) struct PendingHook {
    pub(super) node: Arc<Node>,
    pub(super) key: u64,
}

/// Sets the reason of `root` and its descendants, and wakes their waiting threads. Returns the
/// hooks that the caller must run.
pub(super) fn mark(root: &Arc<Node>, reason: Cancelled, cause: Cause) -> Vec<PendingHook> {
    // Hold this lock throughout, so that no other thread can run one of the root's hooks before the
    // whole tree is marked.
    let mut state = lock(&root.state);
    let mut traversal = Traversal::default();
    traversal.mark(root, &mut state, reason, cause);
    let mut visited = 0;
    while let Some((node, reason)) = traversal.descendants.get(visited).cloned() {
        traversal.mark(&node, &mut lock(&node.state), reason, Cause::OUTSIDE);
        visited += 1;
    }

    for (node, _) in &traversal.descendants {
        lock(&node.state).fully_marked.insert(Cause::OUTSIDE);
        node.changed.notify_all();
    }
    state.fully_marked.insert(cause);
    drop(state);
    root.changed.notify_all();
    traversal.hooks
}

/// If an ancestor of `node` is cancelled, waits until that cancellation has reached `node`.
pub(super) fn wait_for_ancestors(node: &Node) {
    let parents_of = |node: &Node| lock(&node.state).parents.clone().into_iter().flatten();
    let mut unvisited: Vec<Arc<Node>> = parents_of(node).collect();
    let mut seen = BTreeSet::new();
    while let Some(ancestor) = unvisited.pop() {
        if ancestor.is_cancelled() {
            return ancestor.wait(Duration::MAX, |state| state.fully_marked != Cause::NONE);
        }
        if seen.insert(Arc::as_ptr(&ancestor)) {
            unvisited.extend(parents_of(&ancestor));
        }
    }
}

/// What [`mark`] has found so far. The traversal is not recursive, because blocks on different
/// threads can nest more deeply than one stack allows.
#[derive(Default)]
struct Traversal {
    /// Each descendant, with the reason of its parent. A parent comes before its children.
    descendants: Vec<(Arc<Node>, Cancelled)>,
    /// A token can have two parents, so the traversal can reach it twice.
    seen: BTreeSet<*const Node>,
    hooks: Vec<PendingHook>,
}

impl Traversal {
    /// Marks `node`, and collects its children and hooks. The caller holds the lock of `state`.
    fn mark(&mut self, node: &Arc<Node>, state: &mut State, reason: Cancelled, cause: Cause) {
        if state.fully_marked.contains(cause) {
            return;
        }
        node.causes.fetch_or(cause.0, Release);
        let earlier_reason = node.checkpoint().err();
        let reason = earlier_reason.unwrap_or(reason);
        node.reason.store(reason as u8 + 1, Release);
        for (&key, listener) in &mut state.listeners {
            match listener {
                Listener::Waiter(signal) => signal.wake(),
                Listener::Child(child) => self.add(child, reason),
                Listener::Running(_) => {}
                // A hook is left to the thread that cancelled its token first.
                Listener::Hook(_) if earlier_reason.is_some() => {}
                Listener::Hook(hook) => {
                    if cause == Cause::SUCCESS && hook.status == HookStatus::LeftBehind {
                        hook.status = HookStatus::Spared;
                    } else {
                        self.hooks.push(PendingHook { node: Arc::clone(node), key });
                    }
                }
            }
        }
    }

    fn add(&mut self, child: &Arc<Node>, reason: Cancelled) {
        if self.seen.insert(Arc::as_ptr(child)) {
            self.descendants.push((Arc::clone(child), reason));
        }
    }
}
