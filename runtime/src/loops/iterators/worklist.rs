//! An iterator to which its own items can add more items.

use std::collections::VecDeque;
use std::iter::FusedIterator;
use std::sync::Arc;
use std::{fmt, mem};

use super::cut;
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{Mutex, Signal, lock};
use crate::unwind;

/// Returns an iterator over a queue to which tasks can add more items.
///
/// Use a worklist when the tasks discover more work as they run, as in a directory walk or a web
/// crawl. The queue starts with the `seeds`, in order. The iterator yields each item together with
/// a [`Feeder`], which the item's task uses to add new items.
///
/// When the queue is empty, `next` blocks, because a running task may still add an item. The
/// iterator ends when the queue is empty and every feeder has been dropped.
///
/// # Examples
///
/// Visit a binary tree in which node `n` has the children `2n` and `2n + 1`:
///
/// ```
/// use concurrent_block::{concurrent, worklist};
///
/// let Ok(mut nodes) = concurrent!(limit = 2, for (node, feeder) in worklist([1]) {
///     if node < 4 {
///         feeder.push(2 * node);
///         feeder.push(2 * node + 1);
///     }
///     Ok(node)
/// });
/// nodes.sort();
/// assert_eq!(nodes, [1, 2, 3, 4, 5, 6, 7]);
/// ```
///
/// # Drop every feeder
///
/// Let each feeder be dropped when its task ends. If a task stores its feeder in its value or its
/// error, the loop waits until something else stops it. An adaptor that batches items or looks
/// ahead has the same effect, because the adaptor holds one feeder while it waits for the next
/// item.
///
/// # Depth-first or breadth-first
///
/// `limit` restricts the number of running items, but not the number of queued items. The length of
/// the queue depends on which end you push to:
///
/// | Method | Order | What the queue holds | When to use it |
/// | --- | --- | --- | --- |
/// | [`push_front`](Feeder::push_front) | Depth-first | The children of the nodes on one path from the root | To walk a tree, especially if a node shares a buffer or an open file with its children |
/// | [`push`](Feeder::push) | Breadth-first | A whole level of the tree | To visit the nearest nodes first, as in a crawl that may be stopped early |
///
/// With several threads, the order is only roughly depth-first, because each task pushes its items
/// ahead of the items that other tasks have pushed. The queue then holds the children of several
/// paths. This matters if queued items hold a resource. For example, a walk may keep a handle to
/// each folder open until all the folder's files are done. While one task lists a huge folder, the
/// subfolders that it pushes keep going ahead of the queued files, so hundreds of folders can be
/// open at once. To keep about `limit` folders open, use `push` for folders and `push_front` for
/// files. Files then always go first, and a queued folder is not open yet.
///
/// # When the loop stops
///
/// A loop that stops [does not wait](crate::concurrent#blocking-input) for more items. The loop
/// drops the worklist, which drops the queued items and any items that are pushed later.
///
/// A worklist does not know its length. So if a deadline or another cancellation from outside comes
/// before the list has ended, the block [returns an error][result], even if no item was left.
///
/// To keep the remaining items, [lend the worklist to the loop][resume] with `&mut`. Although the
/// stopped loop has received `None`, later calls of `next` return those items. After the real end
/// of the list, `next` always returns `None`.
///
/// [result]: crate::concurrent#the-result-of-a-cancelled-block
/// [resume]: crate::manual::advanced#continuing-to-read-after-the-block
pub fn worklist<T>(
    seeds: impl IntoIterator<Item = T>,
) -> impl FusedIterator<Item = (T, Feeder<T>)> {
    let items: VecDeque<T> = seeds.into_iter().collect();
    let unfinished = AtomicUsize::new(items.len());
    let state = Mutex::new(State { items, is_dropped: false });
    Worklist(Arc::new(Queue { state, unfinished, changed: Signal::default() }))
}

struct Worklist<T>(Arc<Queue<T>>);

struct Queue<T> {
    state: Mutex<State<T>>,
    /// The number of live feeders, plus the number of items that have not been yielded. Once the
    /// count is zero it stays zero, because only a feeder can increase it.
    unfinished: AtomicUsize,
    changed: Signal,
}

struct State<T> {
    items: VecDeque<T>,
    is_dropped: bool,
}

impl<T> Iterator for Worklist<T> {
    type Item = (T, Feeder<T>);

    fn next(&mut self) -> Option<Self::Item> {
        let Queue { state, unfinished, changed } = &*self.0;
        // `poll` returns `Some(None)` when the list has ended. It returns `None`, which means
        // "wait", when the list is empty but a feeder may still push.
        let poll = || {
            if unfinished.load(Acquire) == 0 {
                return Some(None);
            }
            let item = lock(state).items.pop_front()?;
            Some(Some(item))
        };
        let answer = cut::wait_for_next(changed, poll, || ())?;
        let item = answer?;
        // The count does not change, because the new feeder is counted instead of the item.
        Some((item, Feeder(Arc::clone(&self.0))))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let Queue { state, unfinished, .. } = &*self.0;
        if unfinished.load(Acquire) == 0 { (0, Some(0)) } else { (lock(state).items.len(), None) }
    }
}

/// With this marker, `flatten` and `fuse` call `next` again after a cut has returned `None`.
impl<T> FusedIterator for Worklist<T> {}

impl<T> Drop for Worklist<T> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.is_dropped = true;
        let items = mem::take(&mut state.items);
        // Release the lock before dropping the items, because an item may hold a feeder and push to
        // it when dropped.
        drop(state);
        // Drop the items one at a time, because two panics within one `drop` abort the process.
        let mut panics = Vec::new();
        for item in items {
            if let Err(payload) = unwind::catch(|| drop(item)) {
                panics.push(payload);
            }
        }
        unwind::resume_first(panics);
    }
}

/// A handle that adds items to a [`worklist`].
///
/// The worklist does not end while a feeder, or a clone of a feeder, is alive.
///
/// # Examples
///
/// ```
/// let mut list = concurrent_block::worklist(["seed"]);
/// let (_, feeder) = list.next().unwrap();
/// std::thread::spawn(move || feeder.push("found"));
/// assert!(list.map(|(item, _)| item).eq(["found"]));
/// ```
pub struct Feeder<T>(Arc<Queue<T>>);

impl<T> Feeder<T> {
    /// Adds `item` to the back of the worklist, which gives a breadth-first order.
    ///
    /// This method never blocks, so it cannot deadlock when the loop is at its `limit`. If the
    /// worklist has been dropped, for example because its loop has stopped, `item` is dropped
    /// immediately.
    ///
    /// # Examples
    ///
    /// ```
    /// let countdown = concurrent_block::worklist([3]).map(|(n, feeder)| {
    ///     if n > 1 {
    ///         feeder.push(n - 1);
    ///     }
    ///     n
    /// });
    /// assert!(countdown.eq([3, 2, 1]));
    /// ```
    pub fn push(&self, item: T) {
        self.add(item, VecDeque::push_back);
    }

    /// Adds `item` to the front of the worklist, which gives a depth-first order.
    ///
    /// In every other respect, this method behaves like [`push`](Self::push). You can
    /// [use both methods](worklist#depth-first-or-breadth-first) on the same worklist.
    ///
    /// # Examples
    ///
    /// ```
    /// let walk = concurrent_block::worklist(["src", "tests"]).map(|(path, feeder)| {
    ///     if path == "src" {
    ///         feeder.push_front("src/a.rs");
    ///         feeder.push_front("src/b.rs");
    ///     }
    ///     path
    /// });
    /// assert!(walk.eq(["src", "src/b.rs", "src/a.rs", "tests"]));
    /// ```
    pub fn push_front(&self, item: T) {
        self.add(item, VecDeque::push_front);
    }

    fn add(&self, item: T, insert: impl FnOnce(&mut VecDeque<T>, T)) {
        let mut state = lock(&self.0.state);
        if state.is_dropped {
            return;
        }
        self.0.unfinished.fetch_add(1, Relaxed);
        // `next` waits only while the list is empty, so only the first item has to wake it.
        let was_empty = state.items.is_empty();
        insert(&mut state.items, item);
        drop(state);
        if was_empty {
            self.0.changed.wake();
        }
    }
}

impl<T> Clone for Feeder<T> {
    fn clone(&self) -> Self {
        self.0.unfinished.fetch_add(1, Relaxed);
        Self(Arc::clone(&self.0))
    }
}

impl<T> Drop for Feeder<T> {
    fn drop(&mut self) {
        if self.0.unfinished.fetch_sub(1, Release) == 1 {
            self.0.changed.wake();
        }
    }
}

impl<T> fmt::Debug for Feeder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feeder").finish_non_exhaustive()
    }
}
