//! Makes a stray `;` after the last call of a loop's body a compile error.
//!
//! In `for n in items { save(n); }`, the `;` would discard the error of every item. So that call
//! gets `#[deny(unused_must_use)]`. Any other unused `Result` gets only the compiler's warning, as
//! in an ordinary loop.

use proc_macro2::Span;
use quote::ToTokens;
use syn::{Attribute, Block, Expr, ExprCall, ExprMethodCall, Stmt, parse_quote_spanned};

use crate::syntax::code::Code;
use crate::syntax::shape::never_ends;
use crate::syntax::tokens::{contains, is_punct, mentions, ours};

/// `attrs` are the attributes of the loop. If the user has set a lint level on the call or on
/// anything around it, the call is left unchanged.
pub(super) fn deny(attrs: &[Attribute], body: &mut Code) {
    if !sets_lints(attrs) && !body.fragment_rules().allows_stray_semicolon() {
        body.edit(in_branches);
    }
}

/// Returns whether it changed `expr`. The functions below do the same.
fn in_branches(expr: &mut Expr) -> bool {
    match expr {
        Expr::Group(it) if !sets_lints(&it.attrs) => in_branches(&mut it.expr),
        Expr::Paren(it) if !sets_lints(&it.attrs) => in_branches(&mut it.expr),
        Expr::Block(it) if !sets_lints(&it.attrs) => in_block(&mut it.block),
        Expr::Unsafe(it) if !sets_lints(&it.attrs) => in_block(&mut it.block),
        Expr::If(it) if !sets_lints(&it.attrs) => match &mut it.else_branch {
            Some((_, otherwise)) => {
                let in_first = in_block(&mut it.then_branch);
                let in_second = in_branches(otherwise);
                in_first || in_second
            }
            None => false,
        },
        Expr::Match(it) if !sets_lints(&it.attrs) => {
            let mut is_changed = false;
            for arm in it.arms.iter_mut().filter(|arm| !sets_lints(&arm.attrs)) {
                is_changed |= in_branches(&mut arm.body);
            }
            is_changed
        }
        _ => false,
    }
}

fn in_block(block: &mut Block) -> bool {
    if block.stmts.iter().any(never_ends) {
        return false;
    }
    match block.stmts.last_mut() {
        Some(Stmt::Expr(last, None)) => in_branches(last),
        Some(Stmt::Expr(last, Some(semicolon))) => on_call(last, semicolon.span),
        _ => false,
    }
}

fn on_call(call: &mut Expr, semicolon: Span) -> bool {
    let tokens = call.to_token_stream();
    let (Expr::Call(ExprCall { attrs, .. }) | Expr::MethodCall(ExprMethodCall { attrs, .. })) =
        call
    else {
        return false;
    };
    // The attribute would also apply to the statements of a closure among the arguments.
    if sets_lints(attrs) || contains(&tokens, &|token| is_punct(token, ';')) {
        return false;
    }
    attrs.push(parse_quote_spanned! {ours(semicolon)=>
        #[deny(unused_must_use, reason = "a loop's body must not discard an error; return the error with `?`")]
    });
    true
}

fn sets_lints(attrs: &[Attribute]) -> bool {
    const LEVELS: [&str; 5] = ["allow", "expect", "warn", "deny", "forbid"];
    attrs.iter().any(|attr| mentions(&attr.to_token_stream(), &LEVELS))
}
