//! Replaces the mistakes that [`task`] recognises with stand-ins that report them.

use syn::{Expr, Stmt};

use crate::check::task::{self, Role};
use crate::syntax::code::Code;
use crate::syntax::walk;

/// Gives a stand-in to code that ends in `?;` or in a loop, where a `Result` is needed.
pub(super) fn replace_ending(code: &mut Code, role: Role) {
    code.edit(|body| {
        match (task::last_question(body, role), task::last_loop(body, role), body) {
            (Some(stand_in), _, Expr::Block(it)) => it.block.stmts.push(Stmt::Expr(stand_in, None)),
            (_, Some(stand_in), Expr::Block(it)) => {
                it.block.stmts.pop();
                it.block.stmts.push(Stmt::Expr(stand_in, None));
            }
            (_, Some(stand_in), bare_loop) => *bare_loop = stand_in,
            _ => return false,
        }
        true
    });
}

/// Replaces each expression that would leave or suspend the task.
pub(super) fn replace_exits(code: &mut Code) {
    code.edit(|body| {
        walk::edit(body, &mut |expr, within| {
            let Some(stand_in) = task::exit(expr, within) else { return false };
            *expr = stand_in;
            true
        })
    });
}
