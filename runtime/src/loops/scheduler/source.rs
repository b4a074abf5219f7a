//! A loop's iterator, and the truth about what it has left.

use crate::block::Block;
use crate::cancel::Cause;
use crate::loops::iterators::BoxedStopState;
use crate::unwind;

/// The invariant: no item that comes after a cut is given out, and an iterator that has unwound is
/// only dropped.
pub(super) struct Source<I> {
    /// `None` once the iterator has ended or been stopped.
    items: Option<I>,
    taken: usize,
    stop_state: BoxedStopState,
    /// Whether the loop stopped with items left in the iterator, as far as anybody can tell.
    is_incomplete: bool,
}

impl<I: Iterator> Source<I> {
    pub(super) fn new(items: I, block: &Block<'_>) -> Self {
        let stop_state = BoxedStopState::new(block.token.clone());
        Self { items: Some(items), taken: 0, stop_state, is_incomplete: false }
    }

    /// From now on, our own iterators are cut once any of `causes` has happened.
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

    /// The next item and its index. After `None`, close the source.
    #[inline]
    pub(super) fn next(&mut self, block: &Block<'_>) -> Option<(usize, I::Item)> {
        let item = self.call(block, I::next)??;
        if self.was_cut() {
            // An adaptor has taken the cut for the end, as `chain` does.
            self.mark_incomplete();
            block.discard([item]);
            return None;
        }
        self.taken += 1;
        Some((self.taken - 1, item))
    }

    /// Whether another worker could get an item. This call is never cut.
    pub(super) fn may_have_more(&self, block: &Block<'_>) -> bool {
        let Some(items) = &self.items else { return false };
        block.catch(|| hints_at_more(items)) == Some(true)
    }

    pub(super) fn mark_incomplete(&mut self) {
        self.is_incomplete = true;
    }

    /// For a loop that has stopped: notes skipped work, unless the iterator's size shows that
    /// nothing is left.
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

    /// Once every item has ended, the index of the first that was skipped.
    pub(super) fn first_skipped(&mut self) -> Option<usize> {
        (self.is_incomplete || self.stop_state.get().has_lost_work()).then_some(self.taken)
    }

    /// Makes one call of the iterator, which may be cut. Gives `None` if it is closed or unwinds.
    #[inline]
    fn call<R>(&mut self, block: &Block<'_>, call: impl FnOnce(&mut I) -> R) -> Option<R> {
        let items = self.items.as_mut()?;
        let payload = match self.stop_state.while_installed(|| unwind::catch(|| call(items))) {
            Ok(answer) => return Some(answer),
            Err(payload) => payload,
        };
        self.mark_incomplete();
        if self.was_cut() {
            // The cut has caused it, and must not outrank its own cause.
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
