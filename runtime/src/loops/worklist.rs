//! An iterator for work that finds more work.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::fmt;
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Condvar, Mutex, lock, thread_local, wait_until};

/// An iterator that its own consumers add to. It yields the `seeds` and whatever is
/// pushed, first in, first out, each with a [`Feeder`].
///
/// When it is empty it waits, and it ends once no feeder is alive either. So let
/// each feeder go with its task: one kept in a value or an error keeps the loop
/// waiting for ever.
///
/// A loop that stops drops its list, and with it the items that wait there and those that
/// are pushed later. A list stopped by `timeout` or `cancel` has skipped work if it dropped
/// an item, or if a feeder is still alive when the last running item ends.
///
/// ```
/// use concurrent_block::{concurrent, worklist};
///
/// let mut nodes = concurrent!(
///     limit = 2,
///     for (node, more) in worklist([1]) {
///         if node < 4 {
///             more.push(2 * node);
///             more.push(2 * node + 1);
///         }
///         Ok::<_, String>(node)
///     }
/// )?;
/// nodes.sort();
/// assert_eq!(nodes, [1, 2, 3, 4, 5, 6, 7]);
/// # Ok::<(), String>(())
/// ```
pub fn worklist<T>(seeds: impl IntoIterator<Item = T>) -> impl Iterator<Item = (T, Feeder<T>)> {
    let items: VecDeque<T> = seeds.into_iter().collect();
    let unfinished = Unfinished(Arc::new(AtomicUsize::new(items.len())));
    let state = Mutex::new(State { items, is_dropped: false });
    Worklist(Arc::new(Queue { state, unfinished, changed: Condvar::new() }))
}

struct Worklist<T>(Arc<Queue<T>>);

struct Queue<T> {
    state: Mutex<State<T>>,
    /// Written under `state`.
    unfinished: Unfinished,
    /// Has one waiter at most, since `next` takes `&mut self`.
    changed: Condvar,
}

struct State<T> {
    items: VecDeque<T>,
    is_dropped: bool,
}

/// The count of a list's live feeders, and of the items that it has not yielded.
#[derive(Clone)]
pub(super) struct Unfinished(Arc<AtomicUsize>);

impl Unfinished {
    pub(super) fn any(&self) -> bool {
        self.0.load(Relaxed) > 0
    }
}

thread_local! {
    /// `Some` only during [`as_if_unfed`], so it needs no destructor.
    static ASKED: RefCell<ManuallyDrop<Option<Vec<Unfinished>>>> =
        const { RefCell::new(ManuallyDrop::new(None)) };
}

/// Runs `ask`, which must not unwind, while the `size_hint` of every list ignores what may
/// yet be pushed. Also returns the count of each list that was asked.
///
/// So a stopped loop can drop its iterator at once, which a running item may be waiting
/// for, and still learn afterwards whether it skipped anything. It takes a thread-local,
/// as the list may lie behind any adaptor.
pub(super) fn as_if_unfed<R>(ask: impl FnOnce() -> R) -> (R, Vec<Unfinished>) {
    let swap = |lists: Option<Vec<Unfinished>>| {
        ASKED.with(|asked| ManuallyDrop::into_inner(asked.replace(ManuallyDrop::new(lists))))
    };
    let outer = swap(Some(Vec::new()));
    (ask(), swap(outer).unwrap_or_default())
}

impl<T> Iterator for Worklist<T> {
    type Item = (T, Feeder<T>);

    fn next(&mut self) -> Option<Self::Item> {
        let Queue { state, unfinished, changed } = &*self.0;
        let ready = |state: &State<T>| !state.items.is_empty() || !unfinished.any();
        let item = wait_until(changed, lock(state), Duration::MAX, ready).items.pop_front()?;
        // The feeder takes the item's place in the count.
        Some((item, Feeder(Arc::clone(&self.0))))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let Queue { state, unfinished, .. } = &*self.0;
        let note = |lists: &mut Vec<Unfinished>| lists.push(unfinished.clone());
        let unfed = ASKED.with(|asked| asked.borrow_mut().as_mut().map(note).is_some());
        let items = &lock(state).items;
        (items.len(), (items.is_empty() && (unfed || !unfinished.any())).then_some(0))
    }
}

impl<T> Drop for Worklist<T> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.is_dropped = true;
        let items = mem::take(&mut state.items);
        // An item may hold a feeder, so the lock goes first.
        drop((state, items));
    }
}

/// Adds items to a [`worklist`], and keeps it from ending while it or a clone lives.
///
/// ```
/// let mut list = concurrent_block::worklist(["seed"]);
/// let (_, feeder) = list.next().unwrap();
/// std::thread::spawn(move || feeder.push("found"));
/// assert!(list.map(|(item, _)| item).eq(["found"]));
/// ```
pub struct Feeder<T>(Arc<Queue<T>>);

impl<T> Feeder<T> {
    /// Adds `item` to the end of the list. It never blocks, so it cannot deadlock
    /// under a `limit`.
    ///
    /// If the list is gone, as after its loop has stopped, the item is dropped at once. But
    /// as with any iterator, a thread that was already waiting for an item when the loop
    /// stopped still takes one and runs it.
    ///
    /// ```
    /// let countdown = concurrent_block::worklist([3]).map(|(n, more)| {
    ///     if n > 1 {
    ///         more.push(n - 1);
    ///     }
    ///     n
    /// });
    /// assert!(countdown.eq([3, 2, 1]));
    /// ```
    pub fn push(&self, item: T) {
        let mut state = lock(&self.0.state);
        self.0.unfinished.0.fetch_add(1, Relaxed);
        if !state.is_dropped {
            state.items.push_back(item);
            drop(state);
            self.0.changed.notify_one();
        }
    }
}

impl<T> Clone for Feeder<T> {
    fn clone(&self) -> Self {
        let _state = lock(&self.0.state);
        self.0.unfinished.0.fetch_add(1, Relaxed);
        Self(Arc::clone(&self.0))
    }
}

impl<T> Drop for Feeder<T> {
    fn drop(&mut self) {
        let _state = lock(&self.0.state);
        if self.0.unfinished.0.fetch_sub(1, Relaxed) == 1 {
            self.0.changed.notify_one();
        }
    }
}

impl<T> fmt::Debug for Feeder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feeder").finish_non_exhaustive()
    }
}
