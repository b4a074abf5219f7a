//! Puts the values of a loop back into input order, in the `Vec` that the loop returns.

use std::collections::VecDeque;
use std::mem;

use crate::sync::{Mutex, lock};

/// A worker takes the lock to store its values when their indexes span this many items.
const BATCH: usize = 512;
/// How many items the loop may get ahead of a missing value before `Values` stops keeping a gap for
/// that value. The value then goes to `late` when it arrives.
const AHEAD: usize = 16 * BATCH;

pub(super) struct Ordered<T>(Mutex<Values<T>>);

struct Values<T> {
    /// The values of the items before `next`, in order, except for those in `late`.
    settled: Vec<T>,
    next: usize,
    /// The values of the items from `next` on, with `None` for a value that has not arrived.
    early: VecDeque<Option<T>>,
    /// The values that arrived after `next` had passed them, with their indexes.
    late: Vec<(usize, T)>,
}

/// The values that one worker has not stored yet. Dropping the batch stores them.
pub(super) struct Batch<'a, T> {
    ordered: &'a Ordered<T>,
    values: Vec<(usize, T)>,
}

impl<T> Ordered<T> {
    pub(super) fn new() -> Self {
        let early = VecDeque::new();
        Self(Mutex::new(Values { settled: Vec::new(), next: 0, early, late: Vec::new() }))
    }

    pub(super) fn batch(&self) -> Batch<'_, T> {
        Batch { ordered: self, values: Vec::new() }
    }

    /// Returns all values. They are in input order if every item produced a value.
    pub(super) fn into_vec(self) -> Vec<T> {
        let Values { settled, early, late, .. } = &mut *lock(&self.0);
        settled.extend(early.drain(..).flatten());
        settled.reserve_exact(late.len());
        late.sort_unstable_by_key(|(index, _)| *index);

        // Rotate the values once through a ring buffer, and insert each late value as its position
        // passes. This needs no second `Vec`.
        let mut ring = VecDeque::from(mem::take(settled));
        let mut placed = 0;
        let mut unplaced = ring.len();
        for (index, value) in late.drain(..) {
            let before = (index - placed).min(unplaced);
            ring.rotate_left(before);
            ring.push_back(value);
            placed = index + 1;
            unplaced -= before;
        }
        ring.rotate_left(unplaced);
        ring.into()
    }
}

impl<T> Values<T> {
    fn insert(&mut self, index: usize, value: T) {
        // Zero-sized values need no ordering, and recording the gaps between them would use memory.
        if size_of::<T>() == 0 || (index == self.next && self.early.is_empty()) {
            self.next += 1;
            self.settled.push(value);
            return;
        }
        if index < self.next {
            self.late.push((index, value));
            return;
        }
        while index - self.next >= AHEAD {
            self.advance();
        }
        let offset = index - self.next;
        if offset >= self.early.len() {
            self.early.resize_with(offset + 1, || None);
        }
        debug_assert!(self.early[offset].is_none(), "two items have the same index");
        self.early[offset] = Some(value);
        while let Some(Some(_)) = self.early.front() {
            self.advance();
        }
    }

    fn advance(&mut self) {
        self.settled.extend(self.early.pop_front().flatten());
        self.next += 1;
    }
}

impl<T> Batch<'_, T> {
    #[inline]
    pub(super) fn push(&mut self, index: usize, value: T) {
        self.values.push((index, value));
        let (first_index, _) = self.values[0];
        if index - first_index >= BATCH - 1 {
            self.flush();
        }
    }

    fn flush(&mut self) {
        let mut values = lock(&self.ordered.0);
        for (index, value) in self.values.drain(..) {
            values.insert(index, value);
        }
    }
}

impl<T> Drop for Batch<'_, T> {
    fn drop(&mut self) {
        if !self.values.is_empty() {
            self.flush();
        }
    }
}
