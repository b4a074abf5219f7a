//! Splits a `for` entry into its label, pattern, iterator and body.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::quote_spanned;
use syn::{Expr, ExprBlock, ExprForLoop};

use crate::mistakes::Mistakes;
use crate::syntax::code::Code;
use crate::syntax::fragments::outside_brackets;
use crate::syntax::tokens::{group, is_closure, is_keyword, is_punct, ours, ungroup};

pub(super) struct Split {
    pub(super) label: Option<syn::Label>,
    pub(super) pattern: TokenStream,
    pub(super) items: Code,
    pub(super) body: Code,
}

/// Splits `for PATTERN in ITEMS BODY`. This works on tokens, so it also splits a loop that does not
/// parse.
pub(super) fn split_loop(code: &mut Code, mistakes: &mut Mistakes) -> Option<Split> {
    if !matches!(code.tree, Some(Expr::ForLoop(_)) | None) || is_closure(&code.tokens) {
        return None;
    }
    let mut tokens = code.tokens.clone().into_iter();
    // Only a label can come first.
    let keyword = tokens.by_ref().take(4).find(|token| is_keyword(token, "for"))?;
    let pattern = ungroup(tokens.by_ref().take_while(|token| !is_keyword(token, "in")).collect());
    let mut items: Vec<TokenTree> = tokens.collect();
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(it) if matches!(it.delimiter(), Delimiter::Brace | Delimiter::None));
    let body = if items.last().is_some_and(is_body) {
        items.pop()?
    } else if items.is_empty() || items.iter().any(is_body) {
        return None;
    } else {
        mistakes.add(
            keyword,
            "a loop needs a body in braces, as in `for item in items { work(item) }`",
        );
        let is_arrow = |pair: &[TokenTree]| is_punct(&pair[0], '=') && is_punct(&pair[1], '>');
        items.truncate(items.windows(2).position(is_arrow).unwrap_or(items.len()));
        group(Delimiter::Brace, Span::mixed_site(), TokenStream::new()).into()
    };

    let pattern = outside_brackets(pattern);
    // A closure's parameter needs parentheses around `A | B`.
    let pattern = match pattern.clone().into_iter().find(|token| is_punct(token, '|')) {
        Some(bar) => quote_spanned!(ours(bar.span())=> (#pattern)),
        None => pattern,
    };
    let (label, items_tree, body_tree) = match code.tree.take() {
        Some(Expr::ForLoop(ExprForLoop { attrs, label, expr, body: block, .. })) => {
            (label, Some(*expr), Some(Expr::Block(ExprBlock { attrs, label: None, block })))
        }
        _ => (None, None, None),
    };
    let items = code.part(items.into_iter().collect(), items_tree);
    Some(Split { label, pattern, items, body: code.part(body.into(), body_tree) })
}
