//! Keeps an editor's parameter help right in code that is printed from a syntax tree.
//!
//! Printing rebuilds every bracket, and a rebuilt pair of brackets can have only one span. By
//! default that span covers everything between the brackets. An editor looks for the first `(` whose
//! span covers the `(` at the cursor, so in `Ok(save(item)?)` it would show the parameters of `Ok`
//! after `save(`.

use std::mem;

use proc_macro2::extra::DelimSpan;
use proc_macro2::{Delimiter, TokenTree};
use quote::ToTokens;
use syn::punctuated::Punctuated;
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, ExprCall, ExprMethodCall, ExprParen, Macro, MacroDelimiter, Token, token};

use super::tokens::{is_punct, ours};

/// Stops the parentheses of each call from covering the calls in its arguments.
pub(super) struct NarrowArgumentLists;

impl VisitMut for NarrowArgumentLists {
    fn visit_expr_call_mut(&mut self, call: &mut ExprCall) {
        visit_mut::visit_expr_call_mut(self, call);
        narrow(&mut call.paren_token, &mut call.args);
    }

    fn visit_expr_method_call_mut(&mut self, call: &mut ExprMethodCall) {
        visit_mut::visit_expr_method_call_mut(self, call);
        narrow(&mut call.paren_token, &mut call.args);
    }

    /// A macro has no parameter help of its own, so nothing needs the span of its `(`.
    fn visit_macro_mut(&mut self, call: &mut Macro) {
        if let MacroDelimiter::Paren(parentheses) = &mut call.delimiter {
            *parentheses = token::Paren(parentheses.span.close());
        }
    }
}

/// Gives the list the span of its `)`, which is all that the compiler uses. The span of its `(` goes
/// to new parentheses around the first argument, where the editor finds it.
fn narrow(parentheses: &mut token::Paren, arguments: &mut Punctuated<Expr, Token![,]>) {
    let written = parentheses.span;
    if !arguments.to_token_stream().into_iter().any(has_parentheses) || !has_two_spans(written) {
        return;
    }
    *parentheses = token::Paren(written.close());
    if let Some(first) = arguments.first_mut().filter(|first| is_same_in_parentheses(first)) {
        *first = Expr::Paren(ExprParen {
            attrs: Vec::new(),
            paren_token: token::Paren(ours(written.open())),
            expr: Box::new(mem::replace(first, Expr::PLACEHOLDER)),
        });
    }
}

/// Whether each bracket certainly has a span of its own. Brackets that were rebuilt earlier share
/// one span. New parentheses with that span would cover the argument, and the compiler would give
/// the argument their location and edition.
///
/// Spans cannot be compared, but spans that print differently do differ. If two different spans
/// print alike, only the editor's parameter help is affected.
fn has_two_spans(brackets: DelimSpan) -> bool {
    format!("{:?}", brackets.open()) != format!("{:?}", brackets.close())
}

fn has_parentheses(token: TokenTree) -> bool {
    let TokenTree::Group(it) = token else { return false };
    it.delimiter() == Delimiter::Parenthesis || it.stream().into_iter().any(has_parentheses)
}

/// Parentheses would hide the warning for unnecessary brackets, change the `..` in
/// `Pair(.., last) = pair`, and stop `#[cfg]` from removing the argument.
fn is_same_in_parentheses(argument: &Expr) -> bool {
    let first = argument.to_token_stream().into_iter().next();
    !matches!(argument, Expr::Block(_) | Expr::Paren(_) | Expr::Range(_))
        && !first.is_some_and(|first| is_punct(&first, '#'))
}
