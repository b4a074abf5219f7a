//! The primitives that everything else is built from. The model checks replace them,
//! and nothing else.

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

/// Locks `mutex`. Poison means nothing here: no panic leaves our state half
/// updated.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn into_inner<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// [`lock`], for a mutex that its holder is about to take again. Standing well back
/// after a collision lets the holder take it many times from its own core's cache,
/// which is several times faster than strict turns.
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

/// Waits on `signal` until `done` holds or `timeout` has passed.
/// `Duration::MAX` is for ever.
pub(crate) fn wait_until<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    timeout: Duration,
    mut done: impl FnMut(&mut T) -> bool,
) -> MutexGuard<'a, T> {
    let waited = signal.wait_timeout_while(guard, timeout, |state| !done(state));
    waited.unwrap_or_else(PoisonError::into_inner).0
}

/// Where one thread at a time waits for something that is guarded elsewhere. Clones share it.
#[derive(Clone, Default)]
pub(crate) struct Signal(Arc<Waiter>);

#[derive(Default)]
struct Waiter {
    /// So that waking nobody costs no system call.
    is_asleep: Mutex<bool>,
    woken: Condvar,
}

impl Signal {
    /// Waits until `done` holds, for at most `time`, and says whether it does.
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

    /// Makes the waiter ask again. Call it after the change, and under no lock that `done` takes.
    pub(crate) fn wake(&self) {
        let was_asleep = mem::replace(&mut *lock(&self.0.is_asleep), false);
        if was_asleep {
            self.0.woken.notify_one();
        }
    }
}
