//! An iterator for work that finds more work.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use crate::sync::{Condvar, Mutex, lock, wait_until};

/// An iterator that its own consumers add to. It yields the `seeds` and whatever is
/// pushed, first in, first out, each with a [`Feeder`].
///
/// When it is empty it waits, and it ends once no feeder is alive either. So let
/// each feeder go with its task: one kept in a value or an error keeps the loop
/// waiting for ever.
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
    let state = Mutex::new(State { items: seeds.into_iter().collect(), feeders: 0 });
    Worklist(Arc::new(Queue { state, changed: Condvar::new() }))
}

struct Worklist<T>(Arc<Queue<T>>);

struct Queue<T> {
    state: Mutex<State<T>>,
    /// Has one waiter at most, since `next` takes `&mut self`.
    changed: Condvar,
}

struct State<T> {
    items: VecDeque<T>,
    feeders: usize,
}

impl<T> Iterator for Worklist<T> {
    type Item = (T, Feeder<T>);

    fn next(&mut self) -> Option<Self::Item> {
        let Queue { state, changed } = &*self.0;
        let ready = |state: &State<T>| !state.items.is_empty() || state.feeders == 0;
        let item = wait_until(changed, lock(state), Duration::MAX, ready).items.pop_front()?;
        Some((item, Feeder::new(&self.0)))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        let state = lock(&self.0.state);
        (state.items.len(), (state.items.is_empty() && state.feeders == 0).then_some(0))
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
    fn new(queue: &Arc<Queue<T>>) -> Self {
        lock(&queue.state).feeders += 1;
        Self(Arc::clone(queue))
    }

    /// Adds `item` to the end of the list. It never blocks, so it cannot deadlock
    /// under a `limit`. If the loop has stopped, the item is not run.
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
        lock(&self.0.state).items.push_back(item);
        self.0.changed.notify_one();
    }
}

impl<T> Clone for Feeder<T> {
    fn clone(&self) -> Self {
        Self::new(&self.0)
    }
}

impl<T> Drop for Feeder<T> {
    fn drop(&mut self) {
        let mut state = lock(&self.0.state);
        state.feeders -= 1;
        if state.feeders == 0 {
            self.0.changed.notify_one();
        }
    }
}

impl<T> fmt::Debug for Feeder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Feeder").finish_non_exhaustive()
    }
}
