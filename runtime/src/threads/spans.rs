//! Carries the lead's `tracing` span and dispatcher to its helpers.

use tracing::{Dispatch, Span, dispatcher};

/// A function that runs code in what is current here.
pub(crate) fn capture() -> impl Fn(&mut dyn FnMut()) + Sync {
    let (dispatch, span) = (dispatcher::get_default(Dispatch::clone), Span::current());
    move |code| dispatcher::with_default(&dispatch, || span.in_scope(code))
}
