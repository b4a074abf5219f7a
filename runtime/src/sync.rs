//! The locks, atomics and threads that the rest of the crate uses. The model checks replace these
//! primitives with loom's, and run the rest of the crate as it is.

use std::sync::{Arc, PoisonError};
use std::time::Duration;
use std::{hint, mem};

#[cfg(all(test, loom))]
pub(crate) use crate::model::shim::{Condvar, Mutex, MutexGuard, atomic, thread, thread_local};
#[cfg(not(all(test, loom)))]
pub(crate) use std::{
    sync::{Condvar, Mutex, MutexGuard, atomic},
    thread, thread_local,
};

/// Locks `mutex` and ignores poisoning, because no panic leaves the crate's state half updated.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn into_inner<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// Like [`lock`], but for a mutex that its current holder will soon lock again.
///
/// After a failed attempt, this function spins for a while without touching the mutex. The holder
/// can then lock the mutex many times from its own core's cache, which is several times faster than
/// alternating between cores.
#[inline]
pub(crate) fn spin_then_lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    for spins in [32, 128, 512] {
        if let Ok(guard) = mutex.try_lock() {
            return guard;
        }
        spin(spins);
    }
    lock(mutex)
}

#[inline]
pub(crate) fn spin(times: usize) {
    for _ in 0..times {
        hint::spin_loop();
    }
}

/// Waits on `signal` until `done` returns `true` or `timeout` has passed. Pass `Duration::MAX` to
/// wait without a timeout.
pub(crate) fn wait_until<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    timeout: Duration,
    mut done: impl FnMut(&mut T) -> bool,
) -> MutexGuard<'a, T> {
    let waited = signal.wait_timeout_while(guard, timeout, |state| !done(state));
    waited.unwrap_or_else(PoisonError::into_inner).0
}

/// Lets a thread wait for a condition whose state is behind some other lock, or in an atomic. Only
/// one thread may wait at a time. Clones refer to the same signal.
#[derive(Clone, Default)]
pub(crate) struct Signal(Arc<Waiter>);

#[derive(Default)]
struct Waiter {
    /// Lets `wake` avoid a system call when no thread is asleep.
    is_asleep: Mutex<bool>,
    woken: Condvar,
}

impl Signal {
    /// Waits until `done` returns `true` or `time` has passed. Returns the last result of `done`.
    pub(crate) fn wait(&self, time: Duration, mut done: impl FnMut() -> bool) -> bool {
        let mut is_done = false;
        let mut is_asleep = wait_until(&self.0.woken, lock(&self.0.is_asleep), time, |is_asleep| {
            is_done = done();
            *is_asleep = !is_done;
            is_done
        });
        *is_asleep = false;
        is_done
    }

    /// Makes the waiting thread call `done` again. Call `wake` after changing the state, and do not
    /// hold any lock that `done` takes.
    pub(crate) fn wake(&self) {
        let was_asleep = mem::replace(&mut *lock(&self.0.is_asleep), false);
        if was_asleep {
            self.0.woken.notify_one();
        }
    }
}
