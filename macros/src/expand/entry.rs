//! Expands an entry or a consumer into a value that the join can run.

use proc_macro2::{Ident, Punct, Spacing, Span, TokenStream};
use quote::{quote, quote_spanned};

use super::{body, location, option_hints, variable};
use crate::check::Block;
use crate::parse::{Entry, Form, Loop};
use crate::syntax::spans::Edges;
use crate::syntax::tokens::{is_closure, ours};

/// The attributes of the entry's variable. The user's own lint levels come last, and so take
/// priority.
pub(super) fn attributes(entry: &Entry) -> TokenStream {
    let attrs = &entry.attrs;
    let Form::Loop(_) = entry.form else { return quote!(#(#attrs)*) };
    // A body of type `()` succeeds, so a `;` after a call would hide the error of every item.
    let reason = "a loop must not discard an error; return the error with `?`";
    quote_spanned!(ours(entry.first.start)=> #[deny(unused_must_use, reason = #reason)] #(#attrs)*)
}

pub(super) fn value(entry: &Entry, block: &Block) -> TokenStream {
    let Entry { first, last, .. } = *entry;
    // Ties the closure's types to those of `holder`.
    let tie = |function: &str, holder: &str, closure: TokenStream| {
        let (function, holder) = (first.path(function), first.borrow(holder));
        // A syntax error at the end of the user's code is reported on this parenthesis.
        let arguments = quote_spanned!(ours(last.end)=> (#holder, #closure));
        let convert = conversion(block, first);
        quote!(#function #arguments #convert)
    };
    let code = match &entry.form {
        Form::Task(code) if is_closure(code.tokens()) => tie("task", "__cb_slot", code.print()),
        Form::Task(code) => {
            let expression = option_hints::around(code.print(), &block.options);
            tie("task", "__cb_slot", closure(first, &expression))
        }
        Form::Consumer(code) => tie("consumer", "__cb_stream", code.print()),
        Form::Loop(it) => looping(entry, it, block),
    };
    let location = location(first.start);
    let entry = first.path("Entry");
    quote_spanned!(ours(first.end)=> #entry::new(#code, #location))
}

/// Every part that can cause a type error has the span of the whole loop. The compiler then shows
/// an error once, even if several parts cause it.
fn looping(entry: &Entry, it: &Loop, block: &Block) -> TokenStream {
    let Entry { first, last, .. } = *entry;
    let whole = first.to(last);
    let at = ours(first.end);
    let iterator = it.items.print();
    let body = body::closure(it, &entry.outline);
    let arguments = quote_spanned!(ours(last.end)=> __cb_context, #iterator, #body);
    let mut items = whole.call("items", arguments);
    items.extend(conversion(block, first));
    let context = whole.borrow("__cb_context");
    let each = if block.consumer.is_some() {
        let stream = whole.borrow("__cb_stream");
        first.call("each_into", quote_spanned!(at=> #items, #context, #stream))
    } else {
        first.call("each", quote_spanned!(at=> #items, #context))
    };
    let opening_bar = quote_spanned!(ours(first.start)=> |);
    let arguments = quote_spanned! {at=>
        &__cb_slot, #opening_bar __cb_context| {
            let __cb_values = #each;
            __rt::Ok(__cb_values)
        }
    };
    first.call("looping", arguments)
}

/// Generates `|| body`. The compiler joins the two bars into one token that has the edges `at`.
fn closure(at: Edges, body: &TokenStream) -> TokenStream {
    let mut opening_bar = Punct::new('|', Spacing::Joint);
    opening_bar.set_span(ours(at.start));
    quote_spanned!(ours(at.end)=> #opening_bar| #body)
}

/// The method call that chooses how a task's error becomes the block's.
fn conversion(block: &Block, at: Edges) -> TokenStream {
    if block.options.error.is_some() {
        let unnamed = at.unnamed();
        quote_spanned!(ours(at.end)=> .__with_named_error(#unnamed))
    } else {
        // If the argument's span differed from the method's, the message would get a second label.
        quote_spanned!(ours(at.start)=> .__with_shared_error(__rt::unnamed()))
    }
}

/// If nothing in the entry gives its value a type, returns a statement that supplies a default. The
/// statement goes after the declaration of the entry's variable, `name`.
pub(super) fn fallback(entry: &Entry, name: &Ident, block: &Block) -> Option<TokenStream> {
    if !entry.outline.may_lack_value {
        return None;
    }
    let at = ours(entry.first.start);
    Some(match entry.form {
        Form::Loop(_) if block.consumer.is_some() => {
            fall_back("no_results", &variable("__cb_stream"), at)
        }
        Form::Loop(_) => fall_back("no_items", name, at),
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
    let Entry { first, last, .. } = *entry;
    let borrowed = first.to(last).borrow(&name.to_string());
    match entry.form {
        Form::Loop(_) => {
            let unnamed = first.unnamed();
            first.call("loop_entry", quote_spanned!(ours(first.end)=> #borrowed, #unnamed))
        }
        _ => first.call("task_entry", borrowed),
    }
}
