//! Passes the owner's `tracing` span and dispatcher to its helper threads.

use std::ptr;

use tracing::dispatcher::{get_default, with_default};
use tracing::{Dispatch, Span};

/// Returns a function that runs code, on any thread, with this thread's span and dispatcher.
pub(crate) fn capture() -> impl Fn(&mut dyn FnMut()) + Sync {
    let (dispatch, span) = (local_dispatcher(), Span::current());
    move |code| match &dispatch {
        Some(dispatch) => with_default(dispatch, || span.in_scope(code)),
        None => span.in_scope(code),
    }
}

/// Returns this thread's scoped dispatcher, if it has one. A helper finds the global dispatcher by
/// itself.
///
/// A helper must not set a dispatcher without need, because setting one has side effects. Even an
/// empty dispatcher turns off the fallback to `log` permanently, and hides a global subscriber that
/// is installed later. Inside a subscriber's callback, setting a dispatcher panics.
///
/// `tracing` does not say whether the default dispatcher is scoped, so this function makes two
/// nested calls of `get_default` and compares the addresses:
///
/// - A scoped dispatcher is never passed to both calls, so the addresses differ.
/// - The "none" dispatcher is passed to both calls. So is the global dispatcher, as long as no
///   thread has a scoped dispatcher.
/// - While another thread has a scoped dispatcher, the global dispatcher looks like a scoped one.
///   That is harmless, because setting it on a helper does not change what is recorded.
fn local_dispatcher() -> Option<Dispatch> {
    let address = || get_default(ptr::from_ref);
    let mut first_address = ptr::null();
    let own = get_default(|dispatch| {
        first_address = ptr::from_ref(dispatch);
        let is_lent_twice = address() == first_address;
        if is_lent_twice { None } else { Some(dispatch.clone()) }
    });
    // The addresses also differ if a global subscriber was installed between the two calls. A third
    // call detects that case.
    if address() == first_address { own } else { None }
}
