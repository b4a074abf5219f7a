//! Changes to the user's code.

use std::mem;

use proc_macro2::{Ident, Span};
use quote::{ToTokens, quote_spanned};
use syn::{Expr, Label};

use super::shape::calls;
use crate::syntax::code::{Code, Parenthesize};
use crate::syntax::tokens::{ends, ours};
use crate::syntax::walk;

/// Makes each `continue` of the loop with this `label` end its item. Says whether there is one.
pub(crate) fn skip_on_continue(body: &mut Code, label: Option<&Label>) -> bool {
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

/// Lets the first `?`s of a block lend their error types to it.
pub(crate) struct Lenders {
    /// How many more may lend. The first decides, unless its own type is undecided, as that
    /// of a nested block may be. Each costs compile time.
    questions: usize,
    checkpoints: usize,
}

impl Lenders {
    pub(crate) fn new() -> Self {
        Self { questions: 4, checkpoints: 1 }
    }

    pub(crate) fn add(&mut self, code: &mut Code) {
        if self.questions == 0 || !code.has_exact_tree() {
            return;
        }
        let Some(body) = code.body() else { return };
        code.is_edited |= walk::expr(body, &mut |expr, _| {
            let Expr::Try(it) = expr else { return false };
            let (left, chance) = if is_checkpoint(&it.expr) {
                (&mut self.checkpoints, "checkpoint")
            } else {
                (&mut self.questions, "question")
            };
            let Some(fewer) = left.checked_sub(1) else { return false };
            *left = fewer;
            *it.expr =
                lend(mem::replace(&mut it.expr, Expr::PLACEHOLDER), chance, it.question_token.span);
            true
        });
    }
}

fn lend(mut operand: Expr, chance: &str, question: Span) -> Expr {
    syn::visit_mut::VisitMut::visit_expr_mut(&mut Parenthesize, &mut operand);
    let operand = operand.into_token_stream();
    // With the user's span on its first path, the whole `?` expression still has theirs.
    let value = quote_spanned!(ends(&operand).0=> __rt::Value);
    let chance = Ident::new(chance, ours(question));
    Expr::Verbatim(
        quote_spanned!(ours(question)=> #value((#operand,)).lend(&__defaults.#chance, __rt::offer)),
    )
}

fn is_checkpoint(expr: &Expr) -> bool {
    const NAMES: [&str; 2] = ["checkpoint", "sleep"];
    calls(expr, &NAMES)
        || matches!(expr, Expr::MethodCall(call) if NAMES.iter().any(|name| call.method == name))
}
