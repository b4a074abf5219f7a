//! From a checked block to calls of the runtime: the slot, a closure for each entry,
//! the join, the values.
//!
//! The user's code is only ever a whole closure body or a whole argument, so nothing
//! here can change how it parses.

use proc_macro2::{Delimiter, Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use crate::check::Block;
use crate::entry::{Entry, Shape};
use crate::inference;
use crate::options::{Options, Policy};
use crate::tokens::{ends, group, ours};

pub(crate) fn block(block: &Block, runtime: &TokenStream) -> TokenStream {
    let Block { options, lets, entries } = block;
    let here = Span::mixed_site();

    let (new_slot, outcome) = match options.policy {
        Policy::FirstError => (quote!(first_error), quote!(into_first_error)),
        Policy::Collect => (quote!(collect), quote!(into_errors)),
        Policy::Race => (quote!(race), quote!(into_winner)),
    };
    let error = options.error.clone().unwrap_or_else(|| quote!(_));
    let convert = if options.error.is_some() { "with_named_error" } else { "with_shared_error" };

    let names: Vec<Ident> =
        (0..entries.len()).map(|n| format_ident!("__entry{n}", span = here)).collect();
    let declared = entries.iter().zip(&names).map(|(entry, name)| declare(entry, name, convert));
    let erased = entries.iter().zip(&names).map(|(entry, name)| erase(entry, name));

    // An error or a winner that is not `Send` is reported on this argument.
    let (first, last) = match (&options.error, entries.first()) {
        (Some(error), _) => ends(error),
        (None, Some(entry)) => (entry.first, entry.last),
        (None, None) => (here, here),
    };
    let slot = borrow(&Ident::new("__slot", here), first, last);
    let join = quote_spanned!(ours(first)=> __rt::join(#slot, __options, &[#(#erased),*]););

    let values = match names.as_slice() {
        [only] => quote_spanned!(here=> #only.into_value()),
        all => quote_spanned!(here=> (#(#all.into_value()),*)),
    };
    let result = match options.policy {
        Policy::Race => quote_spanned!(here=> __slot.#outcome()),
        _ => quote_spanned! {here=>
            match __slot.#outcome() {
                __rt::Ok(()) => __rt::Ok(#values),
                __rt::Err(__error) => __rt::Err(__error),
            }
        },
    };

    let (defaults, last_resort) = options
        .error
        .is_none()
        .then(|| inference::defaults(options.interruption().is_some()))
        .unzip();
    let no_winner = (options.policy == Policy::Race
        && entries.iter().all(|entry| entry.has_no_value))
    .then(|| quote_spanned!(here=> __slot.never_returns(|| __rt::unreachable!());));

    let rejected = &options.rejected;
    let settings = settings(options);
    // `match` keeps the options' temporaries alive. Through `identity`, the compiler's
    // advice on an unused result is that for any call.
    quote_spanned! {here=>
        #runtime::__private::identity({
            use #runtime::__private::{self as __rt, Differs as _, NoResult as _};
            #(#lets;)*
            #(let _ = #rejected;)*
            match #settings {
                __options => {
                    let __slot = __rt::Slot::<#error, _>::#new_slot();
                    #defaults
                    #no_winner
                    #(#declared)*
                    #last_resort
                    #join
                    #result
                }
            }
        })
    }
}

fn settings(options: &Options) -> TokenStream {
    let calls = options
        .settings
        .iter()
        .map(|(name, value)| quote_spanned!(ours(name.span())=> .#name(#value)));
    let origin = location(Span::mixed_site());
    // Starting here, the chain reports a missing `From<Cancelled>` on the option.
    let start = match options.interruption() {
        Some(name) => quote_spanned!(ours(name.span())=> __rt::Options::interruptible(#origin)),
        None => quote_spanned!(Span::mixed_site()=> __rt::Options::new(#origin)),
    };
    quote!(#start #(#calls)*)
}

fn declare(entry: &Entry, name: &Ident, convert: &str) -> TokenStream {
    let Entry { attrs, first, last, has_no_value, shape, .. } = entry;
    let at = ours(*first);
    let convert = Ident::new(convert, at);
    let task = |closure: &TokenStream| {
        // A syntax error at the end of the user's code is reported on this parenthesis.
        let argument = quote_spanned!(ours(*last)=> (#closure));
        quote_spanned!(at=> __slot.task #argument.#convert())
    };
    let code = match shape {
        Shape::Expression(expr) => task(&quote_spanned!(at=> || #expr)),
        Shape::Closure(closure) => task(closure),
        Shape::Loop { pattern, items, body, kind } => {
            let (helper, body) = body_closure(pattern, &kind.wrap(body), ends(body).1);
            // Each part that can be blamed spans the whole loop, so an error that several
            // share is shown once.
            let items = quote_spanned!(ours(*last)=> items(__context, #items, #body).#convert());
            let context = borrow(&Ident::new("__context", at), *first, *last);
            quote_spanned! {at=>
                __slot.looping(|__context| {
                    #helper
                    let __values = __rt::each(__rt::#items, #context);
                    __rt::Ok(__values)
                })
            }
        }
    };
    let location = location(*first);
    let fallback = has_no_value.then(|| match shape {
        Shape::Loop { .. } => {
            quote_spanned!(at=> #name.items_never_return(|| __rt::unreachable!());)
        }
        _ => quote_spanned!(at=> #name.never_returns(|| __rt::unreachable!());),
    });
    quote_spanned! {at=>
        #(#attrs)*
        let #name = __rt::Entry::new(#code, #location);
        #fallback
    }
}

/// `|pattern| { statements }`, and an item that it needs.
///
/// The compiler names a captured variable in a message only if the closure has the `user`'s
/// span. But on edition 2018 that closure would capture whole variables and not fields, and
/// clippy would lint it. So a macro picks its first token: `pat` takes `_ | _` from 2021 on.
fn body_closure(
    pattern: &TokenStream,
    statements: &TokenStream,
    user: Span,
) -> (TokenStream, TokenStream) {
    let bar = quote_spanned!(user=> |);
    let body = group(Delimiter::Brace, user, statements.clone());
    let ours_first = quote!(($probe:tt $user:tt $($ours:tt)*) => { $($ours)* });
    let by_edition = quote_spanned! {user=>
        macro_rules! __closure { (($probe:pat) $user:tt $ours:tt $($rest:tt)*) => { $user $($rest)* }; #ours_first }
    };
    let helper = quote!(#[cfg(not(clippy))] #by_edition #[cfg(clippy)] macro_rules! __closure { #ours_first });
    (helper, quote_spanned!(ours(user)=> __closure!((_ | _) #bar | #pattern | #body)))
}

/// Turns an entry into the `&dyn` that the join takes. What the entry captures must be
/// `Send` here; a loop asks the same on the same span, and the compiler merges the two.
fn erase(entry: &Entry, name: &Ident) -> TokenStream {
    let borrowed = borrow(name, entry.first, entry.last);
    match entry.shape {
        Shape::Loop { .. } => quote_spanned!(ours(entry.first)=> __rt::loop_entry(#borrowed)),
        _ => quote_spanned!(ours(entry.first)=> __rt::task_entry(#borrowed)),
    }
}

/// The place of a user's `span`, or for a generated one that of the block. In a `const`,
/// it ignores any `#[track_caller]` on the enclosing function.
fn location(span: Span) -> TokenStream {
    let caller = quote_spanned!(span=> __rt::Location::caller());
    quote_spanned!(Span::mixed_site()=> const { #caller })
}

/// `&name`, shown in messages as the user's tokens from `first` to `last`.
fn borrow(name: &Ident, first: Span, last: Span) -> TokenStream {
    let mut name = name.clone();
    name.set_span(ours(last));
    quote_spanned!(ours(first)=> &#name)
}
