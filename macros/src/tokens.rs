//! The user's tokens, handled without rebuilding them.
//!
//! `macro_rules!` wraps a fragment such as `$sum:expr` in an invisible group, and the
//! compiler ignores that group once a procedural macro has touched it: `$sum * 2`
//! would become `1 + 2 * 2`. So syntax trees are only for looking at. What is emitted
//! is the user's own tokens, whose brackets keep their contents untouched.

use proc_macro2::{Delimiter, Group, Span, TokenStream, TokenTree};
use syn::Expr;
use syn::parse::{Parse, ParseStream};

/// An expression as written, and its tree. One with no tree is passed on for the compiler
/// to judge: it may be half typed, or newer than this parser.
pub(crate) struct Code {
    pub(crate) tokens: TokenStream,
    pub(crate) tree: Option<Expr>,
}

/// Parses a `T`, and returns it with the tokens that it took.
pub(crate) fn take<T: Parse>(input: ParseStream<'_>) -> syn::Result<(TokenStream, T)> {
    let mut cursor = input.cursor();
    let tree = input.parse()?;
    let mut tokens = Vec::new();
    while let Some((token, next)) = cursor.token_tree().filter(|_| cursor < input.cursor()) {
        tokens.push(token);
        cursor = next;
    }
    Ok((tokens.into_iter().collect(), tree))
}

/// Removes an invisible group that is all of `tokens`.
pub(crate) fn ungroup(tokens: TokenStream) -> TokenStream {
    let mut trees = tokens.clone().into_iter();
    match (trees.next(), trees.next()) {
        (Some(TokenTree::Group(group)), None) if group.delimiter() == Delimiter::None => {
            ungroup(group.stream())
        }
        _ => tokens,
    }
}

/// Puts parentheses on the fragments of an expression that no bracket protects.
pub(crate) fn keep_precedence(expr: TokenStream) -> TokenStream {
    let protect = |token: TokenTree| match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
            match syn::parse2(ungroup(group.stream())) {
                Ok(Expr::Block(_) | Expr::Lit(_) | Expr::Path(_)) | Err(_) => group,
                Ok(_) => {
                    let mut parentheses =
                        Group::new(Delimiter::Parenthesis, keep_precedence(group.stream()));
                    parentheses.set_span(ours(group.span()));
                    parentheses
                }
            }
            .into()
        }
        _ => token,
    };
    ungroup(expr).into_iter().map(protect).collect()
}

/// The span of a generated token: hygienic, but shown in messages at `user`.
pub(crate) fn ours(user: Span) -> Span {
    Span::mixed_site().located_at(user)
}

/// The spans of the first and last of `tokens`. One span cannot cover both on stable
/// Rust, but generated code that starts at one and ends at the other does.
pub(crate) fn ends(tokens: &TokenStream) -> (Span, Span) {
    let mut spans = tokens.clone().into_iter().map(|token| token.span());
    let first = spans.next().unwrap_or_else(Span::call_site);
    (first, spans.last().unwrap_or(first))
}

pub(crate) fn is_punct(token: &TokenTree, wanted: char) -> bool {
    matches!(token, TokenTree::Punct(punct) if punct.as_char() == wanted)
}

pub(crate) fn is_keyword(token: &TokenTree, wanted: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == wanted)
}
