//! Lets an editor complete the name of an option.
//!
//! Until the user types the `=`, the start of an option's name is an entry that consists of one
//! word. An editor offers the names that are in scope there, so the expansion puts the options that
//! start with this word in scope, as constants.

use proc_macro2::{Ident, Span, TokenStream, TokenTree};
use quote::quote_spanned;

use crate::check::Options;
use crate::syntax::cursor;
use crate::syntax::option_names::OPTIONS;

/// Returns `entry`, inside a block with the constants if it could be the start of an option.
pub(super) fn around(entry: TokenStream, options: &Options) -> TokenStream {
    let tokens: Vec<TokenTree> = entry.clone().into_iter().collect();
    let [TokenTree::Ident(word)] = &tokens[..] else { return entry };
    let typed = cursor::typed(word);
    // The word may also be a variable that holds a `Result`. No constant may hide that variable.
    let completes = |name: &str| name.starts_with(&typed) && name != typed;
    let constants: TokenStream = OPTIONS
        .into_iter()
        .filter(|(name, _)| !typed.is_empty() && completes(name) && options.offers(name))
        .map(|(name, example)| constant(name, example))
        .collect();
    if constants.is_empty() {
        return entry;
    }
    quote_spanned!(Span::mixed_site()=> { #constants #entry })
}

fn constant(name: &str, example: &str) -> TokenStream {
    let doc = format!("An option of the block, as in `{name} = {example}`.");
    let name = Ident::new(name, Span::mixed_site());
    quote_spanned!(Span::mixed_site()=> #[doc = #doc] const #name: () = ();)
}
