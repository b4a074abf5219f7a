//! Finds a token's nearest deadline, and the time until that deadline.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::node::{Deadline, Node};
use super::reason::{Cancelled, Cause};

/// Returns the earliest of a block's own deadline and the deadlines of its parent tokens.
#[inline]
pub(super) fn nearest(own: Option<Instant>, parents: &[Option<Arc<Node>>]) -> Option<Deadline> {
    let mut nearest = own.map(|at| Deadline { at, owner: None });
    for parent in parents.iter().flatten() {
        let Some(Deadline { at, owner }) = &parent.deadline else { continue };
        if nearest.as_ref().is_none_or(|nearest| *at < nearest.at) {
            let owner = owner.as_ref().unwrap_or(parent).clone();
            nearest = Some(Deadline { at: *at, owner: Some(owner) });
        }
    }
    nearest
}

/// Returns the time until the deadline of `node`. If the deadline has passed, waits for the timer
/// to cancel the block, and returns the reason.
pub(super) fn time_left(node: &Node) -> Result<Option<Duration>, Cancelled> {
    let Some(deadline) = &node.deadline else { return node.checkpoint().map(|()| None) };
    match node.checkpoint() {
        Ok(()) => {
            let left = deadline.at.saturating_duration_since(Instant::now());
            if !left.is_zero() {
                return Ok(Some(left));
            }
        }
        // The timer has reached this token, but perhaps not every other token in the tree.
        Err(Cancelled::TimedOut) => {}
        Err(reason) => return Err(reason),
    }
    wait_for_timer(deadline.owner.as_deref().unwrap_or(node));
    node.checkpoint().and(Err(Cancelled::TimedOut))
}

/// Waits until `owner` and all its descendants are cancelled, or until the timer of `owner` has
/// ended without cancelling them. The deadline of `owner` must have passed.
#[cold]
fn wait_for_timer(owner: &Node) {
    owner.wait(Duration::MAX, |state| {
        if owner.is_cancelled() { state.fully_marked != Cause::NONE } else { !state.has_timer }
    });
}
