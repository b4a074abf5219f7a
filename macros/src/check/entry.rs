//! Checks an entry, and finds out which kind of entry it is.

use std::mem;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::{Attribute, Expr};

use super::control_flow::{Role, check_exits, check_last_loop, check_last_question};
use super::shape::{Body, Outline};
use super::split::{Split, split_loop};
use super::{continues, stray_semicolon};
use crate::mistakes::{Mistakes, stand_in};
use crate::syntax::code::Code;
use crate::syntax::tokens::{ends, is_closure, ours};

pub(crate) struct Entry {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) first: Span,
    pub(crate) last: Span,
    /// Whether nothing in the task gives its value a type, as with `todo!()`.
    pub(crate) has_no_value: bool,
    /// Whether the entry is a loop, or a mistake that was meant to be a loop.
    pub(crate) means_loop: bool,
    pub(crate) shape: Shape,
}

pub(crate) enum Shape {
    Expression(Code),
    Closure(Code),
    Consumer(Code),
    Loop(Box<Loop>),
}

pub(crate) struct Loop {
    pub(crate) pattern: TokenStream,
    pub(crate) items: Code,
    pub(crate) body: Code,
    pub(crate) outline: Outline,
}

pub(super) fn check(mut attrs: Vec<Attribute>, mut code: Code, mistakes: &mut Mistakes) -> Entry {
    for cfg in attrs.iter().filter(|attr| attr.path().is_ident("cfg")) {
        mistakes.add(
            cfg,
            "`#[cfg]` cannot remove an entry, because that would change the block's type; put the attribute inside the entry, or write `if cfg!(…)`",
        );
    }
    attrs.retain(|attr| !attr.path().is_ident("cfg"));
    let (first, last) = ends(&code.tokens);

    if let Some(stand_in) = rejected(&code) {
        let shape = Shape::Expression(Code::new(stand_in, None));
        return Entry { attrs, first, last, has_no_value: false, means_loop: false, shape };
    }
    remove_trailer(&mut code, mistakes);

    if let Some(Split { label, pattern, items, mut body }) = split_loop(&mut code, mistakes) {
        let outline = Outline::of(&mut body);
        if outline.body == Body::Plain {
            stray_semicolon::deny(&attrs, &mut body);
        }
        let has_continue = continues::rewrite(&mut body, label.as_ref());
        let has_no_value = outline.has_no_value && !has_continue;
        let checked = Loop { pattern, items: check_exits(items), body: check_exits(body), outline };
        let shape = Shape::Loop(Box::new(checked));
        return Entry { attrs, first, last, has_no_value, means_loop: true, shape };
    }

    let has_no_value = Outline::of(&mut code).has_no_value;
    check_last_question(&mut code, Role::Task);
    let means_loop = check_last_loop(&mut code, Role::Task);
    hide_bare_call(&mut code);
    let code = check_exits(code);
    let shape =
        if is_closure(&code.tokens) { Shape::Closure(code) } else { Shape::Expression(code) };
    Entry { attrs, first, last, has_no_value, means_loop, shape }
}

/// Checks the value of `in_order` or `as_completed`.
pub(super) fn consumer(mut code: Code) -> Entry {
    let (first, last) = ends(&code.tokens);
    // Any expression other than a closure is evaluated by the caller and is not part of a task, so
    // it is passed on unchecked.
    if !is_closure(&code.tokens) {
        code.tree = None;
    }
    let has_no_value = Outline::of(&mut code).has_no_value;
    check_last_question(&mut code, Role::Consumer);
    check_last_loop(&mut code, Role::Consumer);
    let shape = Shape::Consumer(check_exits(code));
    Entry { attrs: Vec::new(), first, last, has_no_value, means_loop: false, shape }
}

fn rejected(code: &Code) -> Option<TokenStream> {
    let no_async = "a task cannot be `async`, because tasks run on threads; remove `async` and call blocking code";
    let no_parameters = "a task's closure takes no parameters; capture the variables that it needs, or write `for item in items { … }` to run a task for each item";
    let (culprit, message): (&dyn ToTokens, &str) = match code.tree.as_ref()? {
        Expr::Async(it) => (&it.async_token, no_async),
        Expr::Closure(it) if it.asyncness.is_some() => (&it.asyncness, no_async),
        Expr::Closure(it) if !it.inputs.is_empty() => (&it.inputs, no_parameters),
        _ => return None,
    };
    Some(stand_in(culprit, message, Some(&code.tokens)))
}

/// Reports the `?` in `for … { … }?` or the call in `for … { … }.unwrap()`, and keeps the loop.
fn remove_trailer(code: &mut Code, mistakes: &mut Mistakes) {
    let (culprit, receiver): (TokenStream, &mut Expr) = match &mut code.tree {
        Some(Expr::Try(it)) => (it.question_token.to_token_stream(), &mut it.expr),
        Some(Expr::MethodCall(it)) => (it.method.to_token_stream(), &mut it.receiver),
        _ => return,
    };
    if matches!(receiver, Expr::ForLoop(_)) {
        mistakes.add(culprit, "the loop's `Result` is returned by the whole block; move this after the block, as in `concurrent!(for … { … })?`");
        let tree = mem::replace(receiver, Expr::PLACEHOLDER);
        *code = code.part(tree.to_token_stream(), Some(tree));
    }
}

/// Puts braces around the body of `|| f()`. Otherwise clippy suggests writing `f`, which is not a
/// valid entry. Clippy ignores a body that a macro has generated.
fn hide_bare_call(code: &mut Code) {
    let Some(Expr::Closure(closure)) = &mut code.tree else { return };
    let Expr::Call(call) = &*closure.body else { return };
    if call.args.is_empty() && matches!(*call.func, Expr::Path(_)) {
        *closure.body = Expr::Verbatim(quote_spanned!(ours(ends(&code.tokens).1)=> { #call }));
        code.is_edited = true;
    }
}
