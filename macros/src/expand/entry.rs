//! Expands an entry or a consumer into a value that the join can run.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote_spanned;

use super::{body, borrow, location, variable};
use crate::rewrite::{Block, Entry, Loop, Shape};
use crate::syntax::tokens::ours;

pub(super) fn value(entry: &Entry, block: &Block) -> TokenStream {
    let at = ours(entry.first);
    // Ties the closure's types to those of `holder`.
    let tie = |function: &str, holder: &str, closure: &TokenStream| {
        let function = Ident::new(function, at);
        let holder = borrow(&variable(holder), entry.first, entry.first);
        // A syntax error at the end of the user's code is reported on this parenthesis.
        let arguments = quote_spanned!(ours(entry.last)=> (#holder, #closure));
        let convert = conversion(block, at);
        quote_spanned!(at=> __rt::#function #arguments.#convert)
    };
    let code = match &entry.shape {
        Shape::Expression(code) => {
            let expression = code.print();
            tie("task", "__cb_slot", &quote_spanned!(at=> || #expression))
        }
        Shape::Closure(code) => tie("task", "__cb_slot", &code.print()),
        Shape::Consumer(code) => tie("consumer", "__cb_stream", &code.print()),
        Shape::Loop(it) => looping(entry, it, block),
    };
    let location = location(entry.first);
    quote_spanned!(at=> __rt::Entry::new(#code, #location))
}

/// Every part that can cause a type error has the span of the whole loop. The compiler then shows
/// an error once, even if several parts cause it.
fn looping(entry: &Entry, it: &Loop, block: &Block) -> TokenStream {
    let at = ours(entry.first);
    let iterator = it.items.print();
    let body = body::closure(it);
    let convert = conversion(block, at);
    let items = quote_spanned!(ours(entry.last)=> items(__cb_context, #iterator, #body).#convert);
    let context = borrow(&variable("__cb_context"), entry.first, entry.last);
    let each = if block.consumer.is_some() {
        let stream = borrow(&variable("__cb_stream"), entry.first, entry.last);
        quote_spanned!(at=> __rt::each_into(__rt::#items, #context, #stream))
    } else {
        quote_spanned!(at=> __rt::each(__rt::#items, #context))
    };
    quote_spanned! {at=>
        __rt::looping(&__cb_slot, |__cb_context| {
            let __cb_values = #each;
            __rt::Ok(__cb_values)
        })
    }
}

/// The call that chooses how a task's error becomes the block's.
fn conversion(block: &Block, at: Span) -> TokenStream {
    if block.options.error.is_some() {
        quote_spanned!(at=> __with_named_error(__rt::unnamed()))
    } else {
        quote_spanned!(at=> __with_shared_error(__rt::unnamed()))
    }
}

/// If nothing in the entry gives its value a type, returns a statement that supplies a default. The
/// statement goes after the declaration of the entry's variable, `name`.
pub(super) fn fallback(entry: &Entry, name: &Ident, block: &Block) -> Option<TokenStream> {
    if !entry.has_no_value {
        return None;
    }
    let at = ours(entry.first);
    Some(match entry.shape {
        Shape::Loop(_) if block.consumer.is_some() => {
            fall_back("no_results", &variable("__cb_stream"), at)
        }
        Shape::Loop(_) => fall_back("no_items", name, at),
        _ => fall_back("no_value", name, at),
    })
}

/// Gives the value type in `holder` the same default as an expression that never returns.
pub(super) fn fall_back(function: &str, holder: &Ident, at: Span) -> TokenStream {
    let function = Ident::new(function, at);
    quote_spanned!(at=> __rt::#function(&#holder, || __rt::unreachable!());)
}

/// Turns an entry into the `&dyn` that the join takes. This checks that the entry's captures are
/// `Send`. A loop checks that a second time with the same span, so the compiler reports one error.
pub(super) fn erase(entry: &Entry, name: &Ident) -> TokenStream {
    let at = ours(entry.first);
    let borrowed = borrow(name, entry.first, entry.last);
    match entry.shape {
        Shape::Loop(_) => quote_spanned!(at=> __rt::loop_entry(#borrowed, __rt::unnamed())),
        _ => quote_spanned!(at=> __rt::task_entry(#borrowed)),
    }
}
