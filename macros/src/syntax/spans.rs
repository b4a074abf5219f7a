//! Spans that make the compiler's messages point at the user's code, without misleading an editor.
//!
//! An editor treats a generated name whose span covers a user's token as another meaning of that
//! token. So generated names get the empty spans at the [`Edges`] of the user's code. "Spans and
//! editors" in `docs/design.md` has the rules.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote_spanned;

use super::tokens::ours;

/// The empty spans at the start and the end of some of the user's code, with the user's hygiene.
/// The compiler underlines all of that code for an expression that goes from `start` to `end`.
#[derive(Clone, Copy)]
pub(crate) struct Edges {
    pub(crate) start: Span,
    pub(crate) end: Span,
}

impl Edges {
    pub(crate) fn of(token: Span) -> Self {
        Self::between(token, token)
    }

    pub(crate) fn of_first(tokens: &TokenStream) -> Self {
        Self::of_tree(tokens.clone().into_iter().next())
    }

    pub(crate) fn of_last(tokens: &TokenStream) -> Self {
        Self::of_tree(tokens.clone().into_iter().last())
    }

    /// The edges of the code from `self` up to and including `last`.
    pub(crate) fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }

    /// Generates `__rt::name`, which messages show as the user's code.
    pub(crate) fn path(self, name: &str) -> TokenStream {
        let name = Ident::new(name, ours(self.end));
        quote_spanned!(ours(self.start)=> __rt::#name)
    }

    /// Generates `__rt::function(arguments)`, which messages show as the user's code.
    pub(crate) fn call(self, function: &str, arguments: TokenStream) -> TokenStream {
        let path = self.path(function);
        quote_spanned!(ours(self.end)=> #path(#arguments))
    }

    /// Generates `__rt::unnamed()`, which messages show as the user's code.
    pub(crate) fn unnamed(self) -> TokenStream {
        self.call("unnamed", TokenStream::new())
    }

    /// Generates `&variable`, which messages show as the user's code.
    pub(crate) fn borrow(self, variable: &str) -> TokenStream {
        let variable = Ident::new(variable, ours(self.end));
        quote_spanned!(ours(self.start)=> &#variable)
    }

    fn of_tree(token: Option<TokenTree>) -> Self {
        match token {
            // Without empty spans, the edges then cover only the brackets and not their contents.
            Some(TokenTree::Group(it)) => Self::between(it.span_open(), it.span_close()),
            Some(token) => Self::of(token.span()),
            None => Self::of(Span::call_site()),
        }
    }

    #[allow(unstable_name_collisions, clippy::incompatible_msrv, reason = "see `OldCompiler`")]
    fn between(first: Span, last: Span) -> Self {
        // The unit tests run outside the compiler.
        if !proc_macro::is_available() {
            return Self { start: first, end: last };
        }
        Self { start: first.unwrap().start().into(), end: last.unwrap().end().into() }
    }
}

/// Stands in for `Span::start` and `Span::end`, which are stable from Rust 1.88. Method lookup
/// prefers those inherent methods where they are stable, and this trait where they are not. On an
/// older compiler, an edge is therefore the whole token.
#[allow(dead_code, reason = "only compilers before Rust 1.88 call these methods")]
trait OldCompiler: Copy {
    fn start(&self) -> Self {
        *self
    }

    fn end(&self) -> Self {
        *self
    }
}

impl OldCompiler for proc_macro::Span {}
