//! Recognises the mistakes inside a task: a form that cannot run on a thread, control flow that
//! would leave the task, or a last statement that is not a `Result`.
//!
//! Each function returns a stand-in that reports the mistake. `rewrite` puts the stand-in in place
//! of the faulty code. Otherwise the compiler would add a second message about a closure that the
//! user never wrote.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Expr, Stmt};

use crate::mistakes::stand_in;
use crate::syntax::code::Code;
use crate::syntax::walk::{Within, is_named};

/// Returns a stand-in for the whole entry, if `code` cannot be a task.
pub(crate) fn rejected(code: &Code) -> Option<TokenStream> {
    let no_async = "a task cannot be `async`, because tasks run on threads; remove `async` and call blocking code";
    let no_parameters = "a task's closure takes no parameters; capture the variables that it needs, or write `for item in items { … }` to run a task for each item";
    let no_tuple = "an entry must be a `Result`, not a tuple; remove the parentheses so that each call is an entry, as in `concurrent!(a(), b())`";
    let no_array = "an entry must be a `Result`, not an array; remove the brackets so that each call is an entry, as in `concurrent!(a(), b())`";
    let no_vec = "an entry must be a `Result`, not a `Vec`; remove `vec!` and its brackets so that each call is an entry, as in `concurrent!(a(), b())`";
    let (culprit, message): (&dyn ToTokens, &str) = match code.tree()? {
        Expr::Async(it) => (&it.async_token, no_async),
        Expr::Closure(it) if it.asyncness.is_some() => (&it.asyncness, no_async),
        Expr::Closure(it) if !it.inputs.is_empty() => (&it.inputs, no_parameters),
        // The compiler would suggest `Ok((a(), b()))`, which runs the calls in turn and hides their
        // errors.
        _ => match innermost(code.body()?) {
            list @ Expr::Tuple(it) if !it.elems.is_empty() => (list, no_tuple),
            list @ Expr::Array(it) if !it.elems.is_empty() => (list, no_array),
            list @ Expr::Macro(it) if is_named(&it.mac.path, &["vec"]) => (list, no_vec),
            _ => return None,
        },
    };
    Some(stand_in(culprit, message, Some(code.tokens())))
}

/// Looks through a `&`, and through braces that hold only one expression.
fn innermost(expr: &Expr) -> &Expr {
    match expr {
        Expr::Reference(it) => innermost(&it.expr),
        Expr::Block(it) if it.label.is_none() => match &it.block.stmts[..] {
            [Stmt::Expr(only, None)] => innermost(only),
            _ => expr,
        },
        _ => expr,
    }
}

/// Returns a stand-in for `expr`, if it would leave or suspend the task.
pub(crate) fn exit(expr: &Expr, within: &Within) -> Option<Expr> {
    Some(match expr {
        Expr::Break(it) if within.is_left_by(it.label.as_ref()) => {
            let message = "`break` cannot leave a task, because a task runs as a closure; end the task with `return Ok(…)`, or fail with `return Err(…)`";
            mistake(&it.break_token, message, it.expr.as_ref().map(|it| it as &dyn ToTokens))
        }
        Expr::Continue(it) if within.is_left_by(it.label.as_ref()) => {
            let message = "`continue` cannot leave a task, because a task runs as a closure; end the task with `return Ok(…)`";
            mistake(&it.continue_token, message, None)
        }
        Expr::Return(it) if it.expr.is_none() => {
            let message = "`return` ends only this task, and a task must return a `Result`; write `return Ok(())` or `return Err(…)`";
            mistake(&it.return_token, message, None)
        }
        Expr::Await(it) => {
            let message = "`.await` cannot be used in a task, because tasks run on threads; await before the block, or call blocking code";
            mistake(&it.await_token, message, Some(&it.base))
        }
        _ => return None,
    })
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    Task,
    Consumer,
}

// Only a loop's body may have the type `()`. The next two functions report two common ways to end
// other code in `()`. The compiler would suggest no fix for them, or a fix that runs everything
// sequentially.

/// Returns a stand-in for the missing value of `body`, if `body` ends in `?;`.
pub(crate) fn last_question(body: &Expr, role: Role) -> Option<Expr> {
    let Expr::Block(body) = body else { return None };
    let Some(Stmt::Expr(Expr::Try(last), Some(semicolon))) = body.block.stmts.last() else {
        return None;
    };
    let question = &last.question_token;
    let noun = if role == Role::Task { "task" } else { "consumer" };
    let message =
        format!("a {noun} must end in a `Result`; remove this `?;`, or add `Ok(())` after it");
    Some(mistake(&quote!(#question #semicolon), &message, None))
}

/// Returns a stand-in for the loop at the end of `body`, if there is such a loop.
pub(crate) fn last_loop(body: &Expr, role: Role) -> Option<Expr> {
    let (last, is_alone_in_braces) = match body {
        Expr::Block(body) => match body.block.stmts.as_slice() {
            [before @ .., Stmt::Expr(last, None)] => (last, before.is_empty()),
            _ => return None,
        },
        last => (last, false),
    };
    let for_consumer = (role == Role::Consumer)
        .then_some("a consumer must end in a `Result`; add `Ok(())` after this loop");
    Some(match last {
        Expr::ForLoop(it) => {
            let message = if is_alone_in_braces {
                "a `for` loop inside braces would run its items one after another; remove the braces around the loop"
            } else {
                "a `for` loop inside a task would run its items one after another; make the loop a separate entry to run them concurrently, or add `Ok(())` after the loop"
            };
            let (pattern, items, body) = (&it.pat, &it.expr, &it.body);
            mistake(
                &it.for_token,
                for_consumer.unwrap_or(message),
                Some(&quote!(for #pattern in #items { let _ = #body; })),
            )
        }
        Expr::While(it) => {
            let message = "a `while` loop would run its iterations one after another; to run them concurrently, write a `for` loop over an iterator such as `std::iter::from_fn(|| …)`; otherwise add `Ok(())` after the loop";
            let (condition, body) = (&it.cond, &it.body);
            mistake(
                &it.while_token,
                for_consumer.unwrap_or(message),
                Some(&quote!(while #condition { let _ = #body; })),
            )
        }
        _ => return None,
    })
}

/// Returns an expression that reports `message` at `culprit`. See [`stand_in`].
fn mistake(culprit: &dyn ToTokens, message: &str, code: Option<&dyn ToTokens>) -> Expr {
    let stand_in = stand_in(culprit, message, code);
    Expr::Verbatim(quote_spanned!(Span::mixed_site()=> (#stand_in)))
}
