//! The mistakes found in a block, and how they reach the user.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::Error;

#[derive(Default)]
pub(crate) struct Mistakes(Vec<Error>);

impl Mistakes {
    pub(crate) fn add(&mut self, tokens: impl ToTokens, message: impl Display) {
        self.0.push(Error::new_spanned(tokens, message));
    }

    /// Puts the messages before `expansion`, which is kept so that the compiler and the editor can
    /// analyse it. The block's value is then a `compile_error!`, which is accepted as any type.
    pub(crate) fn report(self, expansion: TokenStream) -> TokenStream {
        if self.0.is_empty() {
            return expansion;
        }
        let messages = self.0.into_iter().map(Error::into_compile_error);
        quote_spanned! {Span::mixed_site()=> {
            #(let __cb_mistake = #messages;)*
            let _ = #expansion;
            __cb_mistake
        }}
    }
}

/// Returns an expression of any type that reports `message` at `culprit`.
///
/// The user's `code` is kept for the compiler and the editor to analyse. It comes after the
/// message, because the compiler asks for no type annotations there.
pub(crate) fn stand_in(
    culprit: &dyn ToTokens,
    message: &str,
    code: Option<&dyn ToTokens>,
) -> TokenStream {
    let mut mistakes = Mistakes::default();
    mistakes.add(culprit, message);
    mistakes.report(code.map_or_else(|| quote!(()), ToTokens::to_token_stream))
}
