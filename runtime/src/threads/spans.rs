//! Carries the lead's `tracing` span and dispatcher to its helpers.

use std::ptr;

use tracing::dispatcher::{get_default, with_default};
use tracing::{Dispatch, Span};

/// A function that runs code in what is current here.
pub(crate) fn capture() -> impl Fn(&mut dyn FnMut()) + Sync {
    let (dispatch, span) = (local_dispatcher(), Span::current());
    move |code| match &dispatch {
        Some(dispatch) => with_default(dispatch, || span.in_scope(code)),
        None => span.in_scope(code),
    }
}

/// The dispatcher that a helper would not find by itself.
///
/// Setting one is never neutral. Even an empty one turns off the fallback to `log` for
/// good and hides a global subscriber that comes later, and inside a subscriber's
/// callback it panics. `tracing` does not say whether its default is a thread's own, but
/// it never lends that one twice at a time. It does so with "none", and with the global one
/// while no thread has a scoped dispatcher. While one has, the global one passes for this
/// thread's own, and setting that on a helper changes nothing that is recorded.
fn local_dispatcher() -> Option<Dispatch> {
    let address = || get_default(ptr::from_ref);
    let mut first_address = ptr::null();
    let own = get_default(|dispatch| {
        first_address = ptr::from_ref(dispatch);
        let is_lent_twice = address() == first_address;
        if is_lent_twice { None } else { Some(dispatch.clone()) }
    });
    // The two also differ if a global subscriber came just between them.
    if address() == first_address { own } else { None }
}
