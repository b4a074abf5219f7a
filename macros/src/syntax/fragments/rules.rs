//! Decides which tasks the macro treats differently because of their fragments, so that released
//! programs keep their types and gain no error. "Fragments" in `docs/design.md` explains each rule,
//! and names the test that pins it.

use proc_macro2::{Delimiter, Group, TokenStream, TokenTree};
use syn::parse::Parser;
use syn::{Expr, Pat};

use super::statements::as_let;
use super::write_out;
use crate::syntax::tokens::{as_fragment, is_keyword, is_punct, ungroup};

/// What the fragments in some code imply. Other modules ask the three questions below, and do not
/// look for these fragments themselves.
#[derive(Clone, Copy)]
pub(crate) struct FragmentRules {
    /// Whether the entry parses only after its fragments are written out, as with `$typed_let;`.
    needs_writing_out: bool,
    has_bound_pattern: bool,
    has_final_let: bool,
}

impl FragmentRules {
    /// The rules for `tokens` that `syn` reads without help, or does not read at all.
    pub(crate) fn of(tokens: &TokenStream) -> Self {
        Self {
            needs_writing_out: false,
            has_bound_pattern: has_bound_pattern(tokens.clone()),
            has_final_let: has_final_let(tokens),
        }
    }

    /// The rules for a part of this code, such as the body of a loop. `own` are the rules that the
    /// tokens of the part would have by themselves.
    pub(crate) fn for_part(self, own: Self) -> Self {
        Self { needs_writing_out: self.needs_writing_out, ..own }
    }

    /// Whether the errors of this code are considered for the block's error type only after every
    /// other default.
    pub(crate) fn errors_count_last(self) -> bool {
        self.needs_writing_out || self.has_bound_pattern
    }

    /// Whether a stray `;` after the last call of this loop body gives only the compiler's warning.
    pub(crate) fn allows_stray_semicolon(self) -> bool {
        self.errors_count_last() || self.has_final_let
    }

    /// Whether the words in this loop body, and not its syntax tree, say if it is a `Result`.
    pub(crate) fn body_goes_by_words(self) -> bool {
        self.needs_writing_out
    }
}

/// Parses an expression that contains fragments, or returns `None` if it does not parse.
///
/// It also returns `None` for ambiguous code that parses only after it is written out. The tree
/// could have the wrong meaning, so the compiler must get the original tokens.
pub(crate) fn parse(tokens: &TokenStream) -> Option<(Expr, FragmentRules)> {
    let inside = ungroup(tokens.clone());
    let written = write_out(inside.clone());
    let needs_writing_out = syn::parse2::<Expr>(tokens.clone()).is_err();
    if needs_writing_out && written.is_ambiguous {
        return None;
    }
    let tree = syn::parse2(written.tokens).ok()?;
    Some((tree, FragmentRules { needs_writing_out, ..FragmentRules::of(&inside) }))
}

/// Whether a fragment such as `1 | 2` or `1..9` follows a token that binds tighter, at any depth.
fn has_bound_pattern(tokens: TokenStream) -> bool {
    let mut is_bound = false;
    for token in tokens {
        if let TokenTree::Group(group) = &token {
            if (is_bound && is_loose_pattern(group)) || has_bound_pattern(group.stream()) {
                return true;
            }
        }
        is_bound = ['@', '&', '|'].iter().any(|punct| is_punct(&token, *punct))
            || ["let", "mut"].iter().any(|word| is_keyword(&token, word));
    }
    false
}

fn is_loose_pattern(group: &Group) -> bool {
    group.delimiter() == Delimiter::None
        && matches!(Pat::parse_multi.parse2(group.stream()), Ok(Pat::Or(_) | Pat::Range(_)))
}

/// Whether a block, at any depth, ends in a `let` fragment with no `;` after it.
fn has_final_let(tokens: &TokenStream) -> bool {
    let tokens: Vec<TokenTree> = tokens.clone().into_iter().collect();
    let last = tokens.last().and_then(as_fragment);
    last.is_some_and(|it| as_let(&it.stream()).is_some())
        || tokens.iter().any(|it| matches!(it, TokenTree::Group(it) if has_final_let(&it.stream())))
}
