//! An iterator to which its own items can add more items.

use std::collections::VecDeque;
use std::iter::FusedIterator;
use std::sync::Arc;
use std::{fmt, mem};

use super::cut::{self, Unfinished};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::{Mutex, Signal, lock};
use crate::unwind;

/// An iterator that its own consumers add to. It yields the `seeds` in order, and
/// whatever is pushed at [either end](worklist#which-end), each with a [`Feeder`].
///
/// When it is empty it waits, and it ends once no feeder is alive either. So let
/// each feeder go with its task: one kept in a value or an error keeps the loop
/// waiting until something stops it. So does an adaptor that batches or looks ahead, as it holds one
/// feeder while it asks for the next.
///
/// A loop that stops [waits no longer](crate::concurrent#input-that-blocks). It drops its
/// list, and with it the items that are queued there and those that are pushed later. A list
/// stopped by `timeout` or `cancel` has skipped work if it dropped an item, or if a feeder is
/// still alive when the last running item ends. A list that was only lent goes on for its next
/// reader, though it is fused otherwise.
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
///
/// # Which end
///
/// | method | order | the list holds | choose it |
/// | --- | --- | --- | --- |
/// | [`push_front`](Feeder::push_front) | depth-first | the children of the nodes on one path | to walk a tree, above all if a node shares a buffer or an open file with its children |
/// | [`push`](Feeder::push) | breadth-first | a whole level of the tree | to do what is near first, as in a crawl that may be stopped |
///
/// With several threads the order is only close to depth-first, and the list holds a few paths: what
/// one task pushes goes before what another has pushed. So while one task lists a huge folder, the
/// subfolders that others open stay open. If that matters, `push` the folders, and `push_front` the
/// files that hold them open. Then at most `limit` are open at once.
///
/// `limit` bounds the items that run, and not those that wait.
pub fn worklist<T>(
    seeds: impl IntoIterator<Item = T>,
) -> impl FusedIterator<Item = (T, Feeder<T>)> {
    let items: VecDeque<T> = seeds.into_iter().collect();
    let unfinished = Arc::new(AtomicUsize::new(items.len()));
    let state = Mutex::new(State { items, is_dropped: false });
    Worklist(Arc::new(Queue { state, unfinished, changed: Signal::default() }))
}

struct Worklist<T>(Arc<Queue<T>>);

struct Queue<T> {
    state: Mutex<State<T>>,
    /// The number of live feeders, plus the number of items that have not been yielded. Once the
    /// count is zero it stays zero, because only a feeder can increase it.
    unfinished: Unfinished,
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
        let answer = cut::wait_for_next(changed, Some(unfinished), poll, || ())?;
        let item = answer?;
        // The count does not change, because the new feeder is counted instead of the item.
        Some((item, Feeder(Arc::clone(&self.0))))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let Queue { state, unfinished, .. } = &*self.0;
        let is_over = cut::is_cut(Some(unfinished)) || unfinished.load(Acquire) == 0;
        let queued = lock(state).items.len();
        if queued == 0 && is_over { (0, Some(0)) } else { (queued, None) }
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
    /// If the list is gone, as after its loop has stopped, the item is dropped at once.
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
        self.add(item, VecDeque::push_back);
    }

    /// Adds `item` to the front of the list, so that it is yielded before those that wait. All else
    /// is as for [`push`](Self::push), and the two [may be mixed](worklist#which-end).
    ///
    /// ```
    /// let walk = concurrent_block::worklist(["src", "tests"]).map(|(path, more)| {
    ///     if path == "src" {
    ///         more.push_front("src/a.rs");
    ///         more.push_front("src/b.rs");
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
        self.0.unfinished.fetch_add(1, Relaxed);
        if state.is_dropped {
            return;
        }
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
