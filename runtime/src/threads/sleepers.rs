//! Idle threads that wait to be needed. The latest is woken first, so that under light
//! work the others run out of time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use crate::sync::atomic::{AtomicBool, Ordering::Relaxed};
use crate::sync::{Condvar, MutexGuard, wait_until};

/// A part of some state under a mutex, which also orders every access to an alarm.
#[derive(Default)]
pub(crate) struct Sleepers(VecDeque<Arc<Alarm>>);

#[derive(Default)]
pub(crate) struct Alarm {
    chosen: AtomicBool,
    signal: Condvar,
}

/// A thread that has slept, and has the mutex again.
pub(crate) struct Woken<'a, T> {
    pub(crate) state: MutexGuard<'a, T>,
    /// If not, its time is up.
    pub(crate) was_chosen: bool,
}

impl Sleepers {
    /// Sleeps for at most `time`, among the `sleepers` of `state`.
    pub(crate) fn sleep<T>(
        mut state: MutexGuard<'_, T>,
        sleepers: fn(&mut T) -> &mut Self,
        time: Duration,
    ) -> Woken<'_, T> {
        let alarm = Arc::new(Alarm::default());
        sleepers(&mut state).0.push_back(Arc::clone(&alarm));
        state = wait_until(&alarm.signal, state, time, |_| alarm.chosen.load(Relaxed));
        let was_chosen = alarm.chosen.load(Relaxed);
        if !was_chosen {
            sleepers(&mut state).remove(&alarm);
        }
        Woken { state, was_chosen }
    }

    fn remove(&mut self, alarm: &Arc<Alarm>) {
        // Those whose time is up are at the front.
        if let Some(position) = self.0.iter().position(|other| Arc::ptr_eq(other, alarm)) {
            self.0.remove(position);
        }
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    /// Chooses a thread. Ring its alarm once the mutex is free.
    pub(crate) fn choose(&mut self) -> Option<Arc<Alarm>> {
        let alarm = self.0.pop_back()?;
        alarm.chosen.store(true, Relaxed);
        Some(alarm)
    }

    /// Chooses every thread.
    pub(crate) fn choose_all(&mut self) -> Vec<Arc<Alarm>> {
        std::iter::from_fn(|| self.choose()).collect()
    }
}

impl Alarm {
    pub(crate) fn ring(self: Arc<Self>) {
        self.signal.notify_one();
    }
}
