//! Visits the tokens of a task that does not parse, as [`walk`](super::walk) visits a syntax tree.
//!
//! Tokens do not show where a closure or an item ends, so the scan enters those too.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use super::fragments::takes_raw_tokens;
use super::tokens::{is_one_of, is_punct, with_contents};
use super::walk::TRANSPARENT;

/// A token, and its neighbours between the same brackets.
pub(crate) struct Site<'a> {
    pub(crate) before: &'a [TokenTree],
    pub(crate) token: &'a TokenTree,
    pub(crate) after: &'a [TokenTree],
    /// Whether the token is in a statement in which `for`, `while` or `loop` comes earlier.
    pub(crate) may_be_in_loop: bool,
}

/// The tokens to put in place of `length` tokens, starting with the visited token.
pub(crate) struct Replacement {
    pub(crate) tokens: TokenStream,
    pub(crate) length: usize,
}

/// Is called for each token. Brackets are visited after their contents.
type Visit<'a> = dyn FnMut(&Site<'_>) -> Option<Replacement> + 'a;

pub(crate) fn edit(tokens: TokenStream, visit: &mut Visit<'_>) -> TokenStream {
    edit_contents(tokens, false, visit)
}

fn edit_contents(tokens: TokenStream, starts_in_loop: bool, visit: &mut Visit<'_>) -> TokenStream {
    let tokens: Vec<TokenTree> = tokens.into_iter().collect();
    let mut done = TokenStream::new();
    let mut may_be_in_loop = starts_in_loop;
    let mut at = 0;
    while let (before, [token, after @ ..]) = tokens.split_at(at) {
        if starts_statement(before, token) {
            may_be_in_loop = starts_in_loop;
        }
        let mut token = token.clone();
        match &mut token {
            TokenTree::Group(it) if holds_code(before) => {
                *it = with_contents(it, edit_contents(it.stream(), may_be_in_loop, visit));
            }
            TokenTree::Ident(word) => may_be_in_loop |= is_one_of(word, &["for", "while", "loop"]),
            _ => {}
        }
        let replacement = visit(&Site { before, token: &token, after, may_be_in_loop })
            .unwrap_or_else(|| Replacement { tokens: token.into(), length: 1 });
        done.extend(replacement.tokens);
        at += replacement.length;
    }
    done
}

/// Whether a statement certainly starts at `token`.
fn starts_statement(before: &[TokenTree], token: &TokenTree) -> bool {
    match (before.last(), token) {
        (Some(TokenTree::Group(it)), TokenTree::Ident(word)) => {
            it.delimiter() == Delimiter::Brace && !is_one_of(word, &["as", "else", "in"])
        }
        (last, _) => last.is_some_and(|last| is_punct(last, ';')),
    }
}

/// Whether the brackets after `tokens` hold ordinary code.
fn holds_code(tokens: &[TokenTree]) -> bool {
    !takes_raw_tokens(tokens)
        || matches!(tokens, [.., TokenTree::Ident(name), _] if is_one_of(name, &TRANSPARENT))
}
