//! A loop's values, put back into input order as they arrive.

use std::collections::VecDeque;
use std::mem;

use crate::sync::{Mutex, lock};

/// How many values a thread gathers before it takes the lock.
const BATCH: usize = 256;

pub(crate) struct Ordered<T>(Mutex<Values<T>>);

struct Values<T> {
    /// The values of the first items, with no gap.
    settled: Vec<T>,
    /// Those that follow, with `None` for an item whose value has not come.
    early: VecDeque<Option<T>>,
}

/// One thread's latest values. Dropping it hands them over.
pub(crate) struct Batch<'a, T> {
    ordered: &'a Ordered<T>,
    values: Vec<(usize, T)>,
}

impl<T> Ordered<T> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(Values { settled: Vec::new(), early: VecDeque::new() }))
    }

    pub(crate) fn batch(&self) -> Batch<'_, T> {
        Batch { ordered: self, values: Vec::new() }
    }

    /// Every value that came, in order.
    pub(crate) fn into_vec(self) -> Vec<T> {
        let Values { settled, early } = &mut *lock(&self.0);
        settled.extend(early.drain(..).flatten());
        mem::take(settled)
    }
}

impl<T> Values<T> {
    fn insert(&mut self, index: usize, value: T) {
        // Values of no size have no order, and marking their gaps would take memory.
        if size_of::<T>() == 0 || (index == self.settled.len() && self.early.is_empty()) {
            return self.settled.push(value);
        }
        let offset = index - self.settled.len();
        if offset >= self.early.len() {
            self.early.resize_with(offset + 1, || None);
        }
        self.early[offset] = Some(value);
        while let Some(Some(_)) = self.early.front() {
            self.settled.extend(self.early.pop_front().flatten());
        }
    }
}

impl<T> Batch<'_, T> {
    #[inline]
    pub(crate) fn push(&mut self, index: usize, value: T) {
        self.values.push((index, value));
        if self.values.len() == BATCH {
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
