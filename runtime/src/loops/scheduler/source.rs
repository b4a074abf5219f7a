//! A loop's iterator, and the rule for whether the loop is complete.
//!
//! An iterator can end because of a cancellation, for example when the thread that feeds it gives
//! up. So a `None` shows that the loop is complete only in two cases:
//!
//! - The `None` came before the block was interrupted.
//! - The loop has taken as many items as the upper bound of the iterator's first size hint.

use crate::block::Block;
use crate::cancel::Cause;
use crate::loops::iterators::BoxedStopState;
use crate::unwind;

/// Invariants: `next` returns no item after a cut, and an iterator that has panicked is dropped
/// without being called again.
pub(super) struct Source<I> {
    /// `None` after the iterator has ended or the loop has stopped.
    items: Option<I>,
    taken: usize,
    /// The upper bound of the first size hint, if that hint came before the block was interrupted.
    /// Any other hint proves nothing, because a cancellation can shrink it.
    bound: Option<usize>,
    stop_state: BoxedStopState,
    is_complete: bool,
}

impl<I: Iterator> Source<I> {
    /// Calls of our own iterators get cut once the block has any of the causes in `cut_on`.
    pub(super) fn new(items: I, block: &Block<'_>, cut_on: Cause) -> Self {
        let hint = block.catch(|| items.size_hint());
        let bound = hint.and_then(|(_, bound)| bound).filter(|_| !block.is_interrupted());
        let stop_state = BoxedStopState::new(block.token.clone(), cut_on);
        Self { items: Some(items), taken: 0, bound, stop_state, is_complete: false }
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.items.is_some()
    }

    pub(super) fn is_bounded(&self) -> bool {
        self.bound.is_some()
    }

    pub(super) fn is_at_bound(&self) -> bool {
        self.bound == Some(self.taken)
    }

    /// Returns the next item and its index. After `None`, the caller must close the source.
    #[inline]
    pub(super) fn next(&mut self, block: &Block<'_>) -> Option<(usize, I::Item)> {
        let items = self.items.as_mut()?;
        let answer = self.stop_state.while_installed(|| unwind::catch(|| items.next()));
        if self.stop_state.was_cut() {
            // An adaptor such as `chain` may have gone on to other items, and running such an item
            // would put it before the items that were cut off. An adaptor may also have panicked
            // because of the cut, and resuming that panic would hide whatever stopped the loop.
            block.discard([answer]);
            return None;
        }
        match answer {
            Ok(Some(item)) => {
                self.taken += 1;
                return Some((self.taken - 1, item));
            }
            Ok(None) => self.is_complete = self.is_at_bound() || !block.is_interrupted(),
            Err(payload) => block.keep_panic(payload),
        }
        None
    }

    /// Whether the current size hint allows another item.
    pub(super) fn may_have_more(&self, block: &Block<'_>) -> bool {
        let Some(items) = &self.items else { return false };
        block.catch(|| items.size_hint()).is_some_and(|(_, bound)| bound != Some(0))
    }

    /// Drops the iterator.
    pub(super) fn close(&mut self, block: &Block<'_>) {
        block.discard(self.items.take());
    }

    /// The index of the first item that may have been skipped, or `None` if the loop is complete.
    pub(super) fn first_skipped(&self) -> Option<usize> {
        debug_assert!(!self.is_open(), "a loop has ended without dropping its iterator");
        if self.is_complete { None } else { Some(self.taken) }
    }
}
