//! Finds where a task ends wrongly: an `.await`, `break` or `continue` that would leave
//! it, or a last statement where a `Result` belongs.
//!
//! Each is replaced by its message, so that the compiler does not add one about a
//! closure that the user never wrote. The arguments of a macro may mean anything, and
//! are left to the compiler.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::visit_mut::{self, VisitMut};
use syn::{Expr, Item, Label, Lifetime, Stmt};

use crate::mistakes::stand_in;
use crate::tokens::{Code, keep_precedence};

/// An expression or a task's own closure, with its mistakes replaced.
pub(crate) fn checked(Code { tokens, tree }: Code) -> TokenStream {
    let code = keep_precedence(tokens);
    let Some(mut tree) = tree else { return code };
    let body = match &mut tree {
        Expr::Closure(closure) => &mut *closure.body,
        body => body,
    };
    let mut task = Task::default();
    task.visit_expr_mut(body);
    task.check_end(body);
    if task.is_mistaken { tree.into_token_stream() } else { code }
}

#[derive(Default)]
struct Task {
    /// What encloses the expression being visited, within the task.
    loops: usize,
    labels: Vec<Ident>,
    is_mistaken: bool,
}

impl Task {
    fn within(&mut self, label: Option<&Label>, loops: usize, visit: impl FnOnce(&mut Self)) {
        let outer_labels = self.labels.len();
        self.labels.extend(label.map(|label| label.name.ident.clone()));
        self.loops += loops;
        visit(self);
        self.loops -= loops;
        self.labels.truncate(outer_labels);
    }

    fn is_left_by(&self, label: Option<&Lifetime>) -> bool {
        label.map_or(self.loops == 0, |label| !self.labels.contains(&label.ident))
    }

    /// For a body that ends in `f()?;`, the compiler would offer no remedy.
    fn check_end(&mut self, body: &mut Expr) {
        let Expr::Block(body) = body else { return };
        if let Some(Stmt::Expr(Expr::Try(last), Some(semicolon))) = body.block.stmts.last() {
            let question = &last.question_token;
            let message =
                "a task must end in a `Result`; remove this `?;`, or add `Ok(())` after it";
            let mistake = self.mistake(&quote!(#question #semicolon), message, None);
            body.block.stmts.push(Stmt::Expr(mistake, None));
        }
    }

    /// The message in place of `culprit`, keeping its `operand` in view.
    fn mistake(&mut self, culprit: &dyn ToTokens, message: &str, operand: Option<&Expr>) -> Expr {
        self.is_mistaken = true;
        let stand_in = stand_in(culprit, message, operand.map(|operand| operand as &dyn ToTokens));
        Expr::Verbatim(quote_spanned!(Span::mixed_site()=> (#stand_in)))
    }
}

impl VisitMut for Task {
    fn visit_item_mut(&mut self, _: &mut Item) {}

    fn visit_expr_mut(&mut self, expr: &mut Expr) {
        match expr {
            Expr::Async(_) | Expr::Closure(_) => {}
            Expr::Block(it) => {
                self.within(it.label.as_ref(), 0, |task| task.visit_block_mut(&mut it.block))
            }
            Expr::Loop(it) => {
                self.within(it.label.as_ref(), 1, |task| task.visit_block_mut(&mut it.body))
            }
            Expr::While(it) => self.within(it.label.as_ref(), 1, |task| {
                task.visit_expr_mut(&mut it.cond);
                task.visit_block_mut(&mut it.body);
            }),
            Expr::ForLoop(it) => {
                self.visit_expr_mut(&mut it.expr);
                self.within(it.label.as_ref(), 1, |task| task.visit_block_mut(&mut it.body));
            }
            Expr::Break(it) if self.is_left_by(it.label.as_ref()) => {
                let message = "`break` cannot leave a task, which runs on its own thread; end the task with `return Ok(…)`, or stop the block with `return Err(…)`";
                *expr = self.mistake(&it.break_token, message, it.expr.as_deref());
            }
            Expr::Continue(it) if self.is_left_by(it.label.as_ref()) => {
                let message = "`continue` cannot leave a task, which runs on its own thread; end the task with `return Ok(…)`";
                *expr = self.mistake(&it.continue_token, message, None);
            }
            Expr::Await(it) => {
                self.visit_expr_mut(&mut it.base);
                let message = "`.await` cannot be used in a task: tasks run on threads; await before the block, or call blocking code";
                *expr = self.mistake(&it.await_token, message, Some(&it.base));
            }
            _ => visit_mut::visit_expr_mut(self, expr),
        }
    }
}
