//! Defaults for the error type.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};

/// The statement that declares what [`Lenders`] use, and the one that adds the last resort.
pub(crate) fn defaults(is_interruptible: bool) -> (TokenStream, TokenStream) {
    let last_resort = if is_interruptible {
        quote!(interruptible.default_to(__rt::offer::<__rt::Cancelled>))
    } else {
        quote!(otherwise.default_to(__rt::offer::<__rt::Infallible>))
    };
    let here = Span::mixed_site();
    (
        quote_spanned!(here=> let __defaults = &__slot.defaults(0);),
        quote_spanned!(here=> __defaults.#last_resort;),
    )
}
