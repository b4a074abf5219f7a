//! The procedural macros behind `concurrent-block`. Depend on that crate instead: it
//! exports and documents them.
//!
//! The macros work in four steps:
//!
//! 1. `parse` splits the tokens into options and entries.
//! 2. `check` validates the options and entries, and sorts them into a block.
//! 3. `rewrite` makes every edit to the user's code.
//! 4. `expand` generates the code around the user's code.
//!
//! No step fails. Each step records the mistakes that it finds and continues with placeholder code.
//! As a result, one mistake gives one message, and an editor can still analyse the user's code.

#![forbid(unsafe_code)]

mod check;
mod expand;
mod parse;
mod rewrite;

mod mistakes;
mod syntax;

use proc_macro2::TokenStream;

use crate::check::Policy;
use crate::mistakes::Mistakes;

#[doc(hidden)]
#[proc_macro]
pub fn concurrent(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    block(Policy::FirstError, input.into()).into()
}

#[doc(hidden)]
#[proc_macro]
pub fn race(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    block(Policy::Race, input.into()).into()
}

/// `input` is the `$crate` path of the runtime, followed by the user's tokens.
fn block(policy: Policy, input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let runtime = tokens.next().into_iter().collect();
    let mut mistakes = Mistakes::default();
    let parts = parse::parts(tokens.collect(), &mut mistakes);
    let mut block = check::block(policy, parts, &mut mistakes);
    let defaults = rewrite::block(&mut block);
    mistakes.report(expand::block(&block, &defaults, &runtime))
}

#[cfg(test)]
mod tests;
