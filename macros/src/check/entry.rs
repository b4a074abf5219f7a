//! Checks an entry, and tells which kind it is.

use std::mem;

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote_spanned};
use syn::{Attribute, Expr, ExprBlock, ExprForLoop};

use super::control_flow::{Role, check_end, check_exits};
use super::shape::{Body, Outline};
use super::{continues, stray_semicolon};
use crate::mistakes::{Mistakes, stand_in};
use crate::syntax::code::Code;
use crate::syntax::tokens::{ends, group, is_keyword, is_punct, ours, ungroup};

pub(crate) struct Entry {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) first: Span,
    pub(crate) last: Span,
    /// Whether the task is such as `todo!()`, which gives its value no type.
    pub(crate) has_no_value: bool,
    /// Whether it is a loop, or a rejected attempt at one.
    pub(crate) means_loop: bool,
    pub(crate) shape: Shape,
}

pub(crate) enum Shape {
    Expression(Code),
    Closure(Code),
    Consumer(Code),
    Loop { pattern: TokenStream, items: Code, body: Box<Code>, outline: Outline },
}

pub(super) fn check(mut attrs: Vec<Attribute>, code: Code, mistakes: &mut Mistakes) -> Entry {
    for cfg in attrs.iter().filter(|attr| attr.path().is_ident("cfg")) {
        mistakes.add(
            cfg,
            "`#[cfg]` cannot remove an entry, as that would change the block's type; use it inside the entry, or write `if cfg!(…)`",
        );
    }
    attrs.retain(|attr| !attr.path().is_ident("cfg"));
    let (first, last) = ends(&code.tokens);
    let (shape, has_no_value, means_loop) = match rejected(&code) {
        Some(stand_in) => (Shape::Expression(Code::new(stand_in, None)), false, false),
        None => accepted(&attrs, code, mistakes),
    };
    Entry { attrs, first, last, has_no_value, means_loop, shape }
}

/// The entry's `shape`, `has_no_value` and `means_loop`.
fn accepted(attrs: &[Attribute], mut code: Code, mistakes: &mut Mistakes) -> (Shape, bool, bool) {
    remove_trailer(&mut code, mistakes);
    if let Some(Loop { label, pattern, items, mut body }) = split_loop(&mut code, mistakes) {
        let outline = Outline::of(&mut body);
        if outline.body == Body::Plain {
            stray_semicolon::deny(attrs, &mut body);
        }
        let continues = continues::skip_on_continue(&mut body, label.as_ref());
        let has_no_value = outline.has_no_value && !continues;
        let (items, body) = (check_exits(items), check_exits(body).into());
        return (Shape::Loop { pattern, items, body, outline }, has_no_value, true);
    }
    let has_no_value = Outline::of(&mut code).has_no_value;
    let means_loop = check_end(&mut code, Role::Task);
    let shape = if is_closure(&code.tokens) { Shape::Closure } else { Shape::Expression };
    hide_bare_call(&mut code);
    (shape(check_exits(code)), has_no_value, means_loop)
}

/// The value of `in_order` or `as_completed`.
pub(super) fn consumer(mut code: Code) -> Entry {
    let (first, last) = ends(&code.tokens);
    // Any but a closure is the caller's own code, and is passed on unread.
    code.tree.take_if(|_| !is_closure(&code.tokens));
    let has_no_value = Outline::of(&mut code).has_no_value;
    check_end(&mut code, Role::Consumer);
    let shape = Shape::Consumer(check_exits(code));
    Entry { attrs: Vec::new(), first, last, has_no_value, means_loop: false, shape }
}

fn rejected(code: &Code) -> Option<TokenStream> {
    let no_async =
        "a task cannot be `async`: tasks run on threads; remove this and call blocking code";
    let no_parameters = "a task's closure takes no parameters; capture what it needs, or write `for item in items { … }` to run it for each item";
    let (culprit, message): (&dyn ToTokens, &str) = match code.tree.as_ref()? {
        Expr::Async(it) => (&it.async_token, no_async),
        Expr::Closure(it) if it.asyncness.is_some() => (&it.asyncness, no_async),
        Expr::Closure(it) if !it.inputs.is_empty() => (&it.inputs, no_parameters),
        _ => return None,
    };
    Some(stand_in(culprit, message, Some(&code.tokens)))
}

/// Reads `for … { … }?` or `for … { … }.unwrap()` as the loop that it is meant to be.
fn remove_trailer(code: &mut Code, mistakes: &mut Mistakes) {
    let (culprit, receiver): (TokenStream, &mut Expr) = match &mut code.tree {
        Some(Expr::Try(it)) => (it.question_token.to_token_stream(), &mut it.expr),
        Some(Expr::MethodCall(it)) => (it.method.to_token_stream(), &mut it.receiver),
        _ => return,
    };
    if matches!(receiver, Expr::ForLoop(_)) {
        mistakes.add(culprit, "the block has the loop's `Result`; move this after the block, as in `concurrent!(for … { … })?`");
        let tree = mem::replace(receiver, Expr::PLACEHOLDER);
        *code = code.part(tree.to_token_stream(), Some(tree));
    }
}

/// Goes by tokens, so that a closure that does not parse is one too.
fn is_closure(tokens: &TokenStream) -> bool {
    let first = tokens.clone().into_iter().next();
    first.is_some_and(|first| is_keyword(&first, "move") || is_punct(&first, '|'))
}

/// For `|| f()`, clippy advises `f`, which is no entry. It leaves a generated body alone.
fn hide_bare_call(code: &mut Code) {
    let Some(Expr::Closure(closure)) = &mut code.tree else { return };
    let Expr::Call(call) = &*closure.body else { return };
    if call.args.is_empty() && matches!(*call.func, Expr::Path(_)) {
        *closure.body = Expr::Verbatim(quote_spanned!(ours(ends(&code.tokens).1)=> { #call }));
        code.is_edited = true;
    }
}

struct Loop {
    label: Option<syn::Label>,
    pattern: TokenStream,
    items: Code,
    body: Code,
}

/// Splits `for PATTERN in ITEMS BODY` by its tokens, so one that does not parse splits too.
fn split_loop(code: &mut Code, mistakes: &mut Mistakes) -> Option<Loop> {
    if !matches!(code.tree, Some(Expr::ForLoop(_)) | None) || is_closure(&code.tokens) {
        return None;
    }
    let mut tokens = code.tokens.clone().into_iter();
    // Only a label can come first.
    let keyword = tokens.by_ref().take(4).find(|token| is_keyword(token, "for"))?;
    let pattern = ungroup(tokens.by_ref().take_while(|token| !is_keyword(token, "in")).collect());
    let mut items: Vec<TokenTree> = tokens.collect();
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(it) if matches!(it.delimiter(), Delimiter::Brace | Delimiter::None));
    let body = if items.last().is_some_and(is_body) {
        items.pop()?
    } else if items.is_empty() || items.iter().any(is_body) {
        return None;
    } else {
        mistakes.add(
            keyword,
            "a loop needs a body in braces, as in `for item in items { work(item) }`",
        );
        let is_arrow = |pair: &[TokenTree]| is_punct(&pair[0], '=') && is_punct(&pair[1], '>');
        items.truncate(items.windows(2).position(is_arrow).unwrap_or(items.len()));
        group(Delimiter::Brace, Span::mixed_site(), TokenStream::new()).into()
    };

    // A closure's parameter needs parentheses around `A | B`.
    let pattern = match pattern.clone().into_iter().find(|token| is_punct(token, '|')) {
        Some(bar) => quote_spanned!(ours(bar.span())=> (#pattern)),
        None => pattern,
    };
    let (label, items_tree, body_tree) = match code.tree.take() {
        Some(Expr::ForLoop(ExprForLoop { attrs, label, expr, body: block, .. })) => {
            (label, Some(*expr), Some(Expr::Block(ExprBlock { attrs, label: None, block })))
        }
        _ => (None, None, None),
    };
    let items = code.part(items.into_iter().collect(), items_tree);
    Some(Loop { label, pattern, items, body: code.part(body.into(), body_tree) })
}
