//! Lets code parse while a name after `.` or `::` is being typed.
//!
//! An editor needs exact types to offer the members of a value, and the macro can choose the exact
//! error type only for a task that parses. So [`mend`] inserts placeholders before parsing, and
//! [`unmend`] removes them after printing. The task then expands in the same way with and without
//! a name at the cursor, as [completion requires](super::cursor).

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote;

use super::tokens::{is_keyword, is_punct, with_contents};

/// Stands for the name that is missing from `user.;`.
const NAME: &str = "__missing_name";
/// Joins `user.na` to a `next()` on the line below, as `user.na.LINK.next()`. The two lines then
/// parse as one expression, as they do when the first line is only `user.`.
const LINK: &str = "__missing_link";

pub(crate) fn mend(tokens: TokenStream) -> TokenStream {
    let [name, link] = [NAME, LINK].map(|word| Ident::new(word, Span::call_site()));
    let is_name = |token: &TokenTree| syn::parse2::<Ident>(token.clone().into()).is_ok();
    let mut done: Vec<TokenTree> = Vec::new();
    for token in tokens {
        match done.split_last() {
            _ if wants_name(&done) && !may_follow(&token) => done.push(name.clone().into()),
            Some((last, rest)) if wants_name(rest) && is_name(last) && is_name(&token) => {
                done.extend(quote!(.#link.));
            }
            _ => {}
        }
        done.push(within(token, mend));
    }
    if wants_name(&done) {
        done.push(name.into());
    }
    done.into_iter().collect()
}

pub(crate) fn unmend(tokens: TokenStream) -> TokenStream {
    let mut tokens = tokens.into_iter();
    let mut done = Vec::new();
    while let Some(token) = tokens.next() {
        if is_keyword(&token, LINK) {
            // Also remove the dot on each side.
            done.pop();
            tokens.next();
        } else if !is_keyword(&token, NAME) {
            done.push(within(token, unmend));
        }
    }
    done.into_iter().collect()
}

/// Two lines that [`mend`] has joined into one expression.
pub(crate) struct Linked {
    pub(crate) before: TokenStream,
    /// The span of the last token before the link.
    pub(crate) last: Span,
    pub(crate) link: TokenStream,
    pub(crate) after: TokenStream,
}

/// Splits mended `tokens` at their last link that is not inside brackets.
pub(crate) fn split_at_link(tokens: &TokenStream) -> Option<Linked> {
    let tokens: Vec<TokenTree> = tokens.clone().into_iter().collect();
    let at = tokens.iter().rposition(|token| is_keyword(token, LINK))?;
    let (before, rest) = tokens.split_at(at.checked_sub(1)?);
    let (link, after) = rest.split_at_checked(3)?;
    let last = before.last()?.span();
    let [before, link, after] = [before, link, after].map(|part| part.iter().cloned().collect());
    Some(Linked { before, last, link, after })
}

fn wants_name(tokens: &[TokenTree]) -> bool {
    let [.., before, last] = tokens else { return false };
    (is_punct(last, '.') && !is_punct(before, '.'))
        || (is_punct(before, ':') && is_punct(last, ':'))
}

/// Whether `token` makes sense after a `.` or a `::`.
fn may_follow(token: &TokenTree) -> bool {
    match token {
        TokenTree::Ident(word) => {
            word == "await" || syn::parse2::<syn::PathSegment>(quote!(#word)).is_ok()
        }
        TokenTree::Punct(punct) => matches!(punct.as_char(), '.' | '<' | '*'),
        TokenTree::Literal(_) => true,
        TokenTree::Group(_) => false,
    }
}

fn within(token: TokenTree, change: fn(TokenStream) -> TokenStream) -> TokenTree {
    match token {
        TokenTree::Group(it) => with_contents(&it, change(it.stream())).into(),
        token => token,
    }
}
