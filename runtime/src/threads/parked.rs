//! Idle threads that wait to be needed. The latest is woken first, so that under light
//! work the others run out of time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicBool, Ordering::Relaxed};
use crate::sync::{Condvar, MutexGuard, wait_until};

/// A part of some state under a mutex, which also orders every access to an alarm.
#[derive(Default)]
pub(crate) struct ParkedThreads(VecDeque<Arc<Unparker>>);

#[derive(Default)]
pub(crate) struct Unparker {
    chosen: AtomicBool,
    signal: Condvar,
}

/// A thread that has slept, and has the mutex again.
pub(crate) struct Woken<'a, T> {
    pub(crate) state: MutexGuard<'a, T>,
    /// If not, its time is up.
    pub(crate) was_chosen: bool,
}

impl ParkedThreads {
    /// Sleeps for at most `time`, among the `sleepers` of `state`.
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
        // Those whose time is up are at the front.
        if let Some(position) = self.0.iter().position(|other| Arc::ptr_eq(other, unparker)) {
            self.0.remove(position);
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    /// Chooses a thread. Ring its alarm once the mutex is free.
    pub(crate) fn choose(&mut self) -> Option<Arc<Unparker>> {
        let unparker = self.0.pop_back()?;
        unparker.chosen.store(true, Relaxed);
        Some(unparker)
    }

    /// Chooses every thread.
    pub(crate) fn choose_all(&mut self) -> Vec<Arc<Unparker>> {
        std::iter::from_fn(|| self.choose()).collect()
    }
}

impl Unparker {
    pub(crate) fn unpark(self: Arc<Self>) {
        self.signal.notify_one();
    }
}
