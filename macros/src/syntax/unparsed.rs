//! Reads a task that does not parse, from its tokens alone.
//!
//! The compiler reports a slip such as a missing `;`, guesses what was meant, and goes on to check
//! the types. If the macro knew nothing about the task, it would choose types that cannot be right,
//! and the compiler would report those too.
//!
//! The macro cannot report the slip itself, because the task may be valid code that is newer than
//! `syn`. For the same reason, this module skips any code whose meaning is in doubt.

use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::quote;
use syn::parse::Parser;
use syn::{Block, Expr};

use super::fragments::takes_raw_tokens;
use super::tokens::{is_closure, is_keyword, is_one_of, is_punct, mentions, with_contents};
use super::walk::{TRANSPARENT, Within};

const LOOPS: [&str; 3] = ["for", "loop", "while"];
/// The keywords of code in which a `?` does not end the task.
const BARRIERS: [&str; 8] = ["async", "const", "fn", "gen", "impl", "mod", "trait", "try"];

/// The tokens that an edit can attach to.
pub(crate) enum Site<'a> {
    /// A `?`, and the function or method whose call comes before it. New tokens go before the `?`.
    Question { span: Span, callee: Option<&'a Ident> },
    /// The `into` in `Err(x.into())`. New tokens go after the `x`.
    Into(Span),
    /// A `continue`, with its label. New tokens replace it.
    Continue(Expr, &'a Within),
}

/// Returns the new tokens for a site, if there are any.
type Visit<'a> = dyn FnMut(Site<'_>) -> Option<TokenStream> + 'a;

/// Whether `task` may contain a type such as `&Fn(u8)`, which `syn` rejects although it is valid on
/// edition 2018. Such a task compiles, so the macro must not guess about it.
pub(super) fn may_be_old_syntax(task: &TokenStream) -> bool {
    mentions(task, &["Fn", "FnMut", "FnOnce"])
}

/// Visits the sites in `task` that [`walk::edit`](super::walk::edit) would reach in a syntax tree.
/// Returns whether `visit` changed anything.
pub(crate) fn edit(task: &mut TokenStream, visit: &mut Visit<'_>) -> bool {
    let mut is_changed = false;
    let (head, body) = split_closure(task);
    let body =
        scan(&body, Within::default(), &mut |site| visit(site).inspect(|_| is_changed = true));
    *task = quote!(#(#head)* #body);
    is_changed
}

/// Returns the longest end of the last statement of `task` that parses, as a block.
pub(crate) fn last_statement(task: &TokenStream) -> Option<Expr> {
    let tokens: Vec<TokenTree> = match &split_closure(task).1[..] {
        [TokenTree::Group(it)] if it.delimiter() == Delimiter::Brace => {
            it.stream().into_iter().collect()
        }
        tokens => tokens.to_vec(),
    };
    let (_, before_last) = tokens.split_last()?;
    let start = before_last.iter().rposition(|token| is_punct(token, ';')).map_or(0, |at| at + 1);
    // Brackets alone could be a branch or the arguments of a call, and not a statement.
    let starts = (start..tokens.len()).filter(|at| matches!(tokens[*at], TokenTree::Ident(_)));
    let mut ends = starts.map(|at| tokens[at..].iter().cloned().collect::<TokenStream>());
    let end = ends.find(|end| Block::parse_within.parse2(end.clone()).is_ok())?;
    syn::parse2(quote!({ #end })).ok()
}

/// Splits off the `move |…|` of a task that is a closure.
fn split_closure(task: &TokenStream) -> (Vec<TokenTree>, Vec<TokenTree>) {
    let mut head: Vec<TokenTree> = task.clone().into_iter().collect();
    let last_bar = (0..head.len()).filter(|at| is_punct(&head[*at], '|')).nth(1);
    let body = head.split_off(last_bar.filter(|_| is_closure(task)).map_or(0, |at| at + 1));
    (head, body)
}

/// Edits the statements or other `tokens` between one pair of brackets.
fn scan(tokens: &[TokenTree], mut within: Within, visit: &mut Visit<'_>) -> TokenStream {
    let loops_outside = within.loops;
    let mut done = TokenStream::new();
    for statement in tokens.chunk_by(|left, right| !is_boundary(left, right)) {
        within.loops = loops_outside;
        done.extend(scan_statement(statement, &mut within, visit));
    }
    done
}

/// Whether a statement certainly ends between two tokens.
fn is_boundary(left: &TokenTree, right: &TokenTree) -> bool {
    match (left, right) {
        // The `;` before this `let` is missing.
        _ if is_keyword(right, "let") && ends_operand(left) => {
            !is_keyword(left, "if") && !is_keyword(left, "while")
        }
        (TokenTree::Group(it), TokenTree::Ident(word)) if it.delimiter() == Delimiter::Brace => {
            !is_one_of(word, &["as", "else", "in"])
        }
        _ => is_punct(left, ';'),
    }
}

fn scan_statement(tokens: &[TokenTree], within: &mut Within, visit: &mut Visit<'_>) -> TokenStream {
    let mut done = TokenStream::new();
    let mut at = 0;
    while let (before, rest @ [token, after @ ..]) = tokens.split_at(at) {
        at += 1;
        match token {
            _ if is_barrier(before, token) => return quote!(#done #(#rest)*),
            _ if is_punct(token, '?') && before.last().is_some_and(ends_operand) => {
                done.extend(visit(Site::Question { span: token.span(), callee: callee(before) }));
            }
            TokenTree::Ident(word) if word == "continue" => {
                let has_label = after.first().is_some_and(|next| is_punct(next, '\''));
                let jump = &rest[..if has_label { 3 } else { 1 }];
                let jump_expr = syn::parse2(quote!(#(#jump)*)).ok();
                if let Some(new) = jump_expr.and_then(|it| visit(Site::Continue(it, within))) {
                    done.extend(new);
                    at += jump.len() - 1;
                    continue;
                }
            }
            // The body of the loop is one of the brackets in the rest of the statement.
            TokenTree::Ident(word) if is_one_of(word, &LOOPS) => within.loops += 1,
            TokenTree::Ident(word) if is_label(before, after) => within.labels.push(word.clone()),
            TokenTree::Group(it) if !takes_raw_tokens(before) || is_transparent(before) => {
                let inside: Vec<TokenTree> = it.stream().into_iter().collect();
                let is_error = before.last().is_some_and(|last| is_keyword(last, "Err"));
                let inside = match &inside[..] {
                    [value @ .., dot, into, call]
                        if is_error && is_punct(dot, '.') && is_keyword(into, "into") =>
                    {
                        let value = scan(value, within.clone(), visit);
                        let new = visit(Site::Into(into.span()));
                        quote!(#value #new #dot #into #call)
                    }
                    inside => scan(inside, within.clone(), visit),
                };
                done.extend([TokenTree::from(with_contents(it, inside))]);
                continue;
            }
            _ => {}
        }
        done.extend([token.clone()]);
    }
    done
}

/// Whether `token` starts a closure, an item or other code that a `?` does not leave.
fn is_barrier(before: &[TokenTree], token: &TokenTree) -> bool {
    if !is_punct(token, '|') {
        return matches!(token, TokenTree::Ident(word) if is_one_of(word, &BARRIERS));
    }
    // A `|` after an operand is an operator, or half of `||`.
    before.last().is_none_or(|last| !ends_operand(last) && !is_punct(last, '|'))
}

fn ends_operand(token: &TokenTree) -> bool {
    match token {
        TokenTree::Ident(word) => !is_one_of(word, &["break", "in", "move", "mut", "return"]),
        TokenTree::Punct(punct) => punct.as_char() == '?',
        TokenTree::Group(_) | TokenTree::Literal(_) => true,
    }
}

fn callee(operand: &[TokenTree]) -> Option<&Ident> {
    match operand {
        [.., TokenTree::Ident(name), TokenTree::Group(_)] => Some(name),
        _ => None,
    }
}

/// Whether the name between these tokens is a label that is being declared, as in `'name:`.
fn is_label(before: &[TokenTree], after: &[TokenTree]) -> bool {
    before.last().is_some_and(|last| is_punct(last, '\''))
        && after.first().is_some_and(|next| is_punct(next, ':'))
}

fn is_transparent(call: &[TokenTree]) -> bool {
    matches!(call, [.., TokenTree::Ident(name), _] if is_one_of(name, &TRANSPARENT))
}
