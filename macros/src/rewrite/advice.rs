//! Prevents a suggestion that is wrong for an entry. Clippy makes no suggestion for code that a
//! macro has generated.

use quote::quote_spanned;
use syn::Expr;

use crate::syntax::code::Code;
use crate::syntax::tokens::{last_span, ours};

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
