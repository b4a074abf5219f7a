//! Checks an entry, and tells which kind it is.

use proc_macro2::{Delimiter, Span, TokenStream, TokenTree};
use quote::{ToTokens, quote, quote_spanned};
use syn::{Attribute, Expr, ExprBlock, ExprForLoop, Stmt};

use crate::control_flow;
use crate::mistakes::{Mistakes, stand_in};
use crate::tokens::{Code, ends, is_keyword, is_punct, ours, ungroup};

pub(crate) struct Entry {
    pub(crate) attrs: Vec<Attribute>,
    pub(crate) first: Span,
    pub(crate) last: Span,
    /// Whether the task is a placeholder such as `todo!()`, which gives no type.
    pub(crate) never_returns: bool,
    pub(crate) shape: Shape,
}

pub(crate) enum Shape {
    Expression(TokenStream),
    Closure(TokenStream),
    Loop { pattern: TokenStream, items: TokenStream, body: TokenStream },
}

pub(crate) fn check(
    mut attrs: Vec<Attribute>,
    Code { tokens, tree }: Code,
    mistakes: &mut Mistakes,
) -> Entry {
    attrs.retain(|attr| {
        let is_cfg = attr.path().is_ident("cfg");
        if is_cfg {
            mistakes.add(
                attr,
                "`#[cfg]` cannot remove an entry, as that would change the block's type; use it inside the entry, or write `if cfg!(…)`",
            );
        }
        !is_cfg
    });
    let tokens = ungroup(tokens);
    let (first, last) = ends(&tokens);
    let tree = tree.map(peel);
    let never_returns = tree.as_ref().is_some_and(never_returns);

    let no_async =
        "a task cannot be `async`: tasks run on threads; remove this and call blocking code";
    let no_parameters = "a task's closure takes no parameters; capture what it needs, or write `for item in items { … }` to run it for each item";
    let rejected = |culprit: &dyn ToTokens, message: &str| {
        Shape::Expression(stand_in(culprit, message, Some(&tokens)))
    };
    let shape = match tree {
        Some(Expr::Async(it)) => rejected(&it.async_token, no_async),
        Some(Expr::Closure(it)) if it.asyncness.is_some() => rejected(&it.asyncness, no_async),
        Some(Expr::Closure(it)) if !it.inputs.is_empty() => rejected(&it.inputs, no_parameters),
        // Half-typed code must expand as it will once complete: an editor compares the two.
        tree if is_closure(&tokens) => Shape::Closure(control_flow::checked(Code { tokens, tree })),
        Some(Expr::ForLoop(tree)) => {
            split_loop(&tokens, Some(tree)).unwrap_or(Shape::Expression(tokens))
        }
        None => split_loop(&tokens, None).unwrap_or_else(|| {
            Shape::Expression(control_flow::checked(Code { tokens, tree: None }))
        }),
        tree => Shape::Expression(control_flow::checked(Code { tokens, tree })),
    };
    Entry { attrs, first, last, never_returns, shape }
}

/// Removes the invisible groups around `expr`.
fn peel(expr: Expr) -> Expr {
    match expr {
        Expr::Group(group) => peel(*group.expr),
        expr => expr,
    }
}

fn is_closure(tokens: &TokenStream) -> bool {
    tokens
        .clone()
        .into_iter()
        .next()
        .is_some_and(|first| is_keyword(&first, "move") || is_punct(&first, '|'))
}

/// Splits `for PATTERN in ITEMS BODY` by its tokens, so a half-typed loop splits too.
fn split_loop(tokens: &TokenStream, tree: Option<ExprForLoop>) -> Option<Shape> {
    let mut tokens = tokens.clone().into_iter();
    // Only a label can come first, and a task cannot use it.
    tokens.by_ref().take(4).find(|token| is_keyword(token, "for"))?;
    let pattern = ungroup(tokens.by_ref().take_while(|token| !is_keyword(token, "in")).collect());
    let mut items: Vec<TokenTree> = tokens.collect();
    let is_body = |token: &TokenTree| matches!(token, TokenTree::Group(it) if matches!(it.delimiter(), Delimiter::Brace | Delimiter::None));
    let body = items.pop().filter(is_body)?;

    // A closure's parameter needs parentheses around `A | B`.
    let pattern = match pattern.clone().into_iter().find(|token| is_punct(token, '|')) {
        Some(bar) => quote_spanned!(ours(bar.span())=> (#pattern)),
        None => pattern,
    };
    let block =
        |block: syn::Block| Expr::Block(ExprBlock { attrs: Vec::new(), label: None, block });
    let (items_tree, body_tree) = tree.map(|tree| (*tree.expr, block(tree.body))).unzip();
    let items =
        control_flow::checked(Code { tokens: items.into_iter().collect(), tree: items_tree });
    let body = control_flow::checked(Code { tokens: quote!(#body), tree: body_tree });
    Some(Shape::Loop { pattern, items, body })
}

/// Whether `expr` plainly ends in one of the standard macros that panic.
fn never_returns(expr: &Expr) -> bool {
    let panics = |call: &syn::Macro| {
        let name = call.path.segments.last().map(|segment| segment.ident.to_string());
        matches!(name.as_deref(), Some("todo" | "unimplemented" | "unreachable" | "panic"))
    };
    match expr {
        Expr::Macro(call) => panics(&call.mac),
        Expr::Group(group) => never_returns(&group.expr),
        Expr::Closure(closure) => never_returns(&closure.body),
        Expr::Block(ExprBlock { block, .. }) | Expr::ForLoop(ExprForLoop { body: block, .. }) => {
            match block.stmts.last() {
                Some(Stmt::Macro(call)) => panics(&call.mac),
                Some(Stmt::Expr(last, _)) => never_returns(last),
                _ => false,
            }
        }
        _ => false,
    }
}
