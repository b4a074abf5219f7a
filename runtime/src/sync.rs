//! The primitives that everything else is built from.

use std::sync::PoisonError;
use std::time::Duration;

pub(crate) use std::{
    sync::{Condvar, Mutex, MutexGuard, atomic},
    thread, thread_local,
};

/// Locks `mutex`. Poison means nothing here: no panic leaves our state half
/// updated.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits on `signal` until `done` holds or `timeout` has passed.
/// `Duration::MAX` is for ever.
pub(crate) fn wait_until<'a, T>(
    signal: &Condvar,
    guard: MutexGuard<'a, T>,
    timeout: Duration,
    mut done: impl FnMut(&T) -> bool,
) -> MutexGuard<'a, T> {
    let waited = signal.wait_timeout_while(guard, timeout, |state| !done(state));
    waited.unwrap_or_else(PoisonError::into_inner).0
}
