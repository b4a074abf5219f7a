//! Idle threads that sleep until they are needed.
//!
//! The thread that parked last is woken first. When there is little work, the same few threads then
//! do all of it, and the others reach their timeout and can exit.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicBool, Ordering::Relaxed};
use crate::sync::{Condvar, MutexGuard, wait_until};

/// A list of parked threads. The list must be part of some state behind a mutex. That mutex also
/// orders every access to `Unparker::chosen`, which is why `Relaxed` is enough.
#[derive(Default)]
pub(crate) struct ParkedThreads(VecDeque<Arc<Unparker>>);

/// Wakes one parked thread.
#[derive(Default)]
pub(crate) struct Unparker {
    chosen: AtomicBool,
    signal: Condvar,
}

/// The result of `park`, which has locked the mutex again.
pub(crate) struct Woken<'a, T> {
    pub(crate) state: MutexGuard<'a, T>,
    /// `true` if another thread chose this thread, and `false` if the timeout passed.
    pub(crate) was_chosen: bool,
}

impl ParkedThreads {
    /// Unlocks `state`, and sleeps until this thread is chosen or `time` has passed. `parked` finds
    /// the list inside the state.
    pub(crate) fn park<T>(
        mut state: MutexGuard<'_, T>,
        parked: fn(&mut T) -> &mut Self,
        time: Duration,
    ) -> Woken<'_, T> {
        let unparker = Arc::new(Unparker::default());
        parked(&mut state).0.push_back(Arc::clone(&unparker));
        state = wait_until(&unparker.signal, state, time, |_| unparker.chosen.load(Relaxed));
        let was_chosen = unparker.chosen.load(Relaxed);
        if !was_chosen {
            parked(&mut state).remove(&unparker);
        }
        Woken { state, was_chosen }
    }

    fn remove(&mut self, unparker: &Arc<Unparker>) {
        // Search from the front, because the threads that parked first time out first.
        let position = self.0.iter().position(|other| Arc::ptr_eq(other, unparker));
        debug_assert!(position.is_some(), "a thread has left the list without being chosen");
        if let Some(position) = position {
            self.0.remove(position);
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    /// Removes the thread that parked last from the list. The caller must unpark the thread, and
    /// should release the mutex first.
    pub(crate) fn choose(&mut self) -> Option<Arc<Unparker>> {
        let unparker = self.0.pop_back()?;
        unparker.chosen.store(true, Relaxed);
        Some(unparker)
    }

    /// Calls [`choose`](Self::choose) until the list is empty.
    pub(crate) fn choose_all(&mut self) -> Vec<Arc<Unparker>> {
        std::iter::from_fn(|| self.choose()).collect()
    }
}

impl Unparker {
    pub(crate) fn unpark(self: Arc<Self>) {
        self.signal.notify_one();
    }
}
