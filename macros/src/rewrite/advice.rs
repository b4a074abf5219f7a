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

/// Hides a last call that usually returns many results, as in `items.map(…)` or `vec![…]`. The
/// compiler would suggest `Ok(…)` around the call, which compiles and then ignores every error.
///
/// The macro cannot reject such an entry, because `Result` has a `map` too.
pub(super) fn hide_list(code: &mut Code) {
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
        _ => is_one_of(&call.method, &["map", "filter_map", "flat_map"]),
    }
}
