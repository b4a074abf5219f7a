//! A loop's iterator, and the record of whether the loop left items in it.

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
    stop_state: BoxedStopState,
    /// Whether the loop stopped while the iterator still had items, or may have had items.
    is_incomplete: bool,
}

impl<I: Iterator> Source<I> {
    pub(super) fn new(items: I, block: &Block<'_>) -> Self {
        let stop_state = BoxedStopState::new(block.token.clone());
        Self { items: Some(items), taken: 0, stop_state, is_incomplete: false }
    }

    /// Makes later calls of our own iterators get cut once the block has any of `causes`.
    pub(super) fn cut_on(&mut self, causes: Cause) {
        self.stop_state.get().stops_on = causes;
    }

    #[inline]
    pub(super) fn is_open(&self) -> bool {
        self.items.is_some()
    }

    #[inline]
    pub(super) fn has_worklist(&mut self) -> bool {
        self.stop_state.get().has_worklist
    }

    #[inline]
    pub(super) fn was_cut(&mut self) -> bool {
        self.stop_state.get().was_cut
    }

    pub(super) fn is_bounded(&mut self, block: &Block<'_>) -> bool {
        matches!(self.call(block, |items| items.size_hint()), Some((_, Some(_))))
    }

    /// Returns the next item and its index. After `None`, the caller must close the source.
    #[inline]
    pub(super) fn next(&mut self, block: &Block<'_>) -> Option<(usize, I::Item)> {
        debug_assert!(!(self.is_open() && self.was_cut()), "an iterator is read after a cut");
        let item = self.call(block, I::next)??;
        if self.was_cut() {
            // An adaptor such as `chain` treated the cut as the end of its input and went on to
            // other items. Running this item would put it before the items that were cut off.
            self.mark_incomplete();
            block.discard([item]);
            return None;
        }
        self.taken += 1;
        Some((self.taken - 1, item))
    }

    /// Whether the size hint allows another item. This call of `size_hint` is never cut.
    pub(super) fn may_have_more(&self, block: &Block<'_>) -> bool {
        let Some(items) = &self.items else { return false };
        block.catch(|| hints_at_more(items)) == Some(true)
    }

    pub(super) fn mark_incomplete(&mut self) {
        self.is_incomplete = true;
    }

    /// Marks a stopped loop as incomplete, unless the size hint shows that the iterator is empty.
    pub(super) fn mark_incomplete_if_items_remain(&mut self, block: &Block<'_>) {
        if !self.is_incomplete && self.call(block, |items| hints_at_more(items)) == Some(true) {
            self.mark_incomplete();
        }
    }

    pub(super) fn is_incomplete(&self) -> bool {
        self.is_incomplete
    }

    /// Drops the iterator.
    pub(super) fn close(&mut self, block: &Block<'_>) {
        block.discard(self.items.take());
    }

    /// The index of the first item that was skipped, if any. Call this function only after every
    /// item has ended.
    pub(super) fn first_skipped(&mut self) -> Option<usize> {
        debug_assert!(!self.is_open(), "a loop has ended without dropping its iterator");
        (self.is_incomplete || self.stop_state.get().has_lost_work()).then_some(self.taken)
    }

    /// Calls one method of the iterator, in such a way that the call can be cut. Returns `None` if
    /// the source is closed or the iterator panics.
    #[inline]
    fn call<R>(&mut self, block: &Block<'_>, call: impl FnOnce(&mut I) -> R) -> Option<R> {
        let items = self.items.as_mut()?;
        let payload = match self.stop_state.while_installed(|| unwind::catch(|| call(items))) {
            Ok(answer) => return Some(answer),
            Err(payload) => payload,
        };
        self.mark_incomplete();
        if self.was_cut() {
            // The cut caused this panic. Resuming the panic would hide whatever stopped the loop.
            block.discard([payload]);
        } else {
            block.keep_panic(payload);
        }
        None
    }
}

fn hints_at_more(items: &impl Iterator) -> bool {
    let (_, most) = items.size_hint();
    most != Some(0)
}
