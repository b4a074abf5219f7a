//! A loop's values, put back into input order in the `Vec` that is returned.

use std::collections::VecDeque;
use std::mem;

use crate::sync::{Mutex, lock};

/// A thread gathers its values among this many items before it takes the lock.
const BATCH: usize = 512;
/// How far values may run ahead of a missing one before that counts as late.
const AHEAD: usize = 16 * BATCH;

pub(super) struct Ordered<T>(Mutex<Values<T>>);

struct Values<T> {
    /// The values of the items before `next`, in order, less the late ones.
    settled: Vec<T>,
    next: usize,
    /// Those from `next` on, with `None` for an item whose value has not come.
    early: VecDeque<Option<T>>,
    /// Those that were not waited for, with their indexes.
    late: Vec<(usize, T)>,
}

/// One thread's latest values. Dropping it hands them over.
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

    /// Every value that came: in order, if none is missing.
    pub(super) fn into_vec(self) -> Vec<T> {
        let Values { settled, early, late, .. } = &mut *lock(&self.0);
        settled.extend(early.drain(..).flatten());
        settled.reserve_exact(late.len());
        late.sort_unstable_by_key(|(index, _)| *index);

        // One turn of a ring puts the late values in their places, with no second `Vec`.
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
        // Values of no size have no order, and marking their gaps would take memory.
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
