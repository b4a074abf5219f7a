//! Prevents suggestions that are wrong for an entry. The compiler and clippy make no suggestion for
//! code that a macro has generated, so these edits make a call look generated.

use quote::quote_spanned;
use syn::{Expr, ExprMethodCall, GenericArgument, MacroDelimiter, Type, token};

use crate::syntax::code::Code;
use crate::syntax::fragments::has_fragment;
use crate::syntax::tokens::{is_one_of, last_span, ours};
use crate::syntax::walk::is_named;

/// Puts braces around the body of `|| f()`. Otherwise clippy suggests writing `f`, which is not a
/// valid entry.
pub(super) fn hide_bare_call(code: &mut Code) {
    if !matches!(code.tree(), Some(Expr::Closure(_))) {
        return;
    }
    let at = ours(last_span(code.tokens()));
    code.edit(|body| match &*body {
        Expr::Call(call) if call.args.is_empty() && matches!(*call.func, Expr::Path(_)) => {
            *body = Expr::Verbatim(quote_spanned!(at=> { #call }));
            true
        }
        _ => false,
    });
}

/// Hides a last call that returns many results, as in `items.iter().map(…)` or `vec![…]`. The
/// compiler would suggest `Ok(…)` around the call, which compiles and then ignores every error.
///
/// The macro cannot reject such an entry, because a method named `iter` may return a `Result`.
pub(super) fn hide_list(code: &mut Code) {
    // A closure that ends in a generated token captures its variables by the rules of our edition.
    if matches!(code.tree(), Some(Expr::Closure(_))) {
        return;
    }
    // An edit could change how a fragment is read. And rust-analyzer, which provides no source text,
    // needs the brackets as they were written for its parameter help.
    if has_fragment(code.tokens()) || last_span(code.tokens()).source_text().is_none() {
        return;
    }
    code.edit(|body| {
        match body {
            Expr::MethodCall(call) if makes_list(call) => {
                call.paren_token = token::Paren(ours(call.paren_token.span.join()));
            }
            Expr::Macro(call) if is_named(&call.mac.path, &["vec"]) => {
                let at = ours(call.mac.delimiter.span().join());
                call.mac.delimiter = MacroDelimiter::Bracket(token::Bracket(at));
            }
            _ => return false,
        }
        true
    });
}

fn makes_list(call: &ExprMethodCall) -> bool {
    match call.turbofish.as_ref().and_then(|generics| generics.args.first()) {
        Some(GenericArgument::Type(Type::Path(it))) if call.method == "collect" => {
            is_named(&it.path, &["Vec"])
        }
        _ => {
            is_one_of(&call.method, &["map", "filter_map", "flat_map"])
                && is_iterator(&call.receiver)
        }
    }
}

/// Whether `expr` is visibly an iterator. Any other receiver of `map` may be a `Result`, and hiding
/// that valid call would hide it from lints too, which breaks an `#[expect]` attribute.
fn is_iterator(expr: &Expr) -> bool {
    match expr {
        Expr::MethodCall(call) => {
            is_one_of(&call.method, &["iter", "iter_mut", "into_iter"]) || makes_list(call)
        }
        Expr::Paren(it) => matches!(*it.expr, Expr::Range(_)),
        _ => false,
    }
}
