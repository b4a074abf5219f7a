//! Changes to a loop's body that let it be written as for an ordinary `for`.

use quote::{ToTokens, quote_spanned};
use syn::spanned::Spanned;
use syn::{Expr, ExprCall, ExprMethodCall, Label};

use super::shape::each_end;
use crate::syntax::code::Code;
use crate::syntax::tokens::{contains, deny_dropped_results, is_punct, ours};
use crate::syntax::walk;

/// Makes each `continue` of the loop with this `label` end its item. Says whether there is one.
pub(super) fn skip_on_continue(body: &mut Code, label: Option<&Label>) -> bool {
    let Some(tree) = &mut body.tree else { return false };
    let continues = walk::expr(tree, &mut |expr, within| {
        let Expr::Continue(it) = expr else { return false };
        let is_ours = it
            .label
            .as_ref()
            .is_none_or(|it| label.is_some_and(|ours| ours.name.ident == it.ident));
        if !is_ours || !within.is_left_by(it.label.as_ref()) {
            return false;
        }
        let (attrs, at) = (&it.attrs, ours(it.continue_token.span));
        *expr = Expr::Verbatim(quote_spanned!(at=> #(#attrs)* return __rt::skip(0, __rt::offer)));
        true
    });
    body.is_edited |= continues;
    continues
}

/// Makes it an error for the body's last statement to drop a `Result`. One that holds statements
/// of its own, in a closure, is left alone.
pub(super) fn guard_last_statement(body: &mut Code) {
    let is_exact = body.has_exact_tree();
    let Some(tree) = body.tree.as_mut().filter(|_| is_exact) else { return };
    each_end(tree, &mut |last, is_statement| {
        let tokens = last.to_token_stream();
        let (Expr::Call(ExprCall { attrs, .. }) | Expr::MethodCall(ExprMethodCall { attrs, .. })) =
            last
        else {
            return;
        };
        if is_statement && !contains(&tokens, &|it| is_punct(it, ';')) {
            attrs.insert(0, deny_dropped_results(ours(tokens.span())));
            body.is_edited = true;
        }
    });
}
