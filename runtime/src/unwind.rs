//! Panics as values.

use std::any::Any;
use std::mem;
use std::panic::{self, AssertUnwindSafe};

pub(crate) type Payload = Box<dyn Any + Send>;

/// Runs `code` and returns its panic, if any. Unwind safety is as for
/// `std::thread::scope`: the caller sees the panic before any broken state.
#[inline]
pub(crate) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, Payload> {
    panic::catch_unwind(AssertUnwindSafe(code))
}

/// Drops a payload that will not be resumed. Dropping it may panic with another
/// payload, and so on without end, so the third in such a chain is leaked.
pub(crate) fn discard(payload: Payload) {
    let second = catch(|| drop(payload));
    mem::forget(catch(|| drop(second)));
}
