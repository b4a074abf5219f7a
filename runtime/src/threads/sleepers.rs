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

impl Sleepers {
    /// Sleeps for at most `time`, and says whether this thread was chosen.
    pub(crate) fn sleep<T>(
        mut state: MutexGuard<'_, T>,
        sleepers: fn(&mut T) -> &mut Self,
        time: Duration,
    ) -> (MutexGuard<'_, T>, bool) {
        let alarm = Arc::new(Alarm::default());
        sleepers(&mut state).0.push_back(Arc::clone(&alarm));
        state = wait_until(&alarm.signal, state, time, |_| alarm.chosen.load(Relaxed));
        let chosen = alarm.chosen.load(Relaxed);
        if !chosen {
            // Those whose time is up are at the front.
            let Self(alarms) = sleepers(&mut state);
            let position = alarms.iter().position(|other| Arc::ptr_eq(other, &alarm));
            position.map(|position| alarms.remove(position));
        }
        (state, chosen)
    }

    pub(crate) fn count(&self) -> usize {
        self.0.len()
    }

    /// Chooses a thread. Ring its alarm once the mutex is free.
    pub(crate) fn choose(&mut self) -> Option<Arc<Alarm>> {
        self.0.pop_back().inspect(|alarm| alarm.chosen.store(true, Relaxed))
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
