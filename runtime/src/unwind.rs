//! Catches, drops and resumes panics.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::{mem, thread};

pub(crate) type Payload = Box<dyn Any + Send>;

/// Runs `code`, and returns its panic as an error. `UnwindSafe` is not required, for the same
/// reason as in `std::thread::scope`: the caller sees the panic before it can see any broken state.
#[inline]
pub(crate) fn catch<T>(code: impl FnOnce() -> T) -> Result<T, Payload> {
    panic::catch_unwind(AssertUnwindSafe(code))
}

/// Drops a payload that will not be resumed. The payload's destructor may panic with another
/// payload, and that can repeat without end. So the third payload of such a chain is leaked.
pub(crate) fn discard(payload: Payload) {
    let Err(second) = catch(|| drop(payload)) else { return };
    let Err(third) = catch(|| drop(second)) else { return };
    mem::forget(third);
}

/// Resumes the first of `panics`, and drops the rest. If this thread is already unwinding, drops
/// all of them.
pub(crate) fn resume_first(panics: impl IntoIterator<Item = Payload>) {
    let mut panics = panics.into_iter();
    let first = if thread::panicking() { None } else { panics.next() };
    for payload in panics {
        discard(payload);
    }
    if let Some(payload) = first {
        panic::resume_unwind(payload);
    }
}
