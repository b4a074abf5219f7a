//! The default error type of a block without `error =`. The runtime's file of the same name has
//! the mechanisms, and what they assume of the compiler. This one says where each goes.
//!
//! ```text
//! concurrent!(for path in paths { read(path)?.parse::<u32>()?; })
//! ```
//!
//! gets these additions, less their `__rt::` and `offer`s:
//!
//! ```text
//! let (__function, __question, …, __otherwise) = __slot.defaults(0);      // the ranks
//! let __jury = &jury(__otherwise);                                        // *
//! … Value((read(path),)).judge(__jury, LINK).lend(__question)?            // the first `?`
//! … Value((….parse::<u32>(),)).judge(__jury, PhantomData).lend(__question)?
//! if let Some(__never) = __jury.returned(abort) { return __never; }       // *
//! default_to(__otherwise, Infallible);                                    // the last resort
//! ```
//!
//! Each `lend` offers the error type of its `?`. Each `judge` asks whether that converts into the
//! first one's, which `LINK` names. If one does not, the function's error type, which the `return`
//! finds, is offered before any other. A block in which nothing can differ has no `judge`, and
//! neither of the lines marked `*`.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{ToTokens, quote_spanned};
use syn::visit_mut::VisitMut;
use syn::{Expr, ExprReturn};

use super::own;
use crate::check::shape::{calls, each_end, is_error};
use crate::check::{Block, Shape};
use crate::syntax::code::{Code, Parenthesize};
use crate::syntax::tokens::{ends, is_one_of, mentions, ours};
use crate::syntax::walk;

/// How many `?`s lend. The first decides, unless its own type is undecided, as that of a nested
/// block may be. Each costs compile time.
const LENDERS: usize = 4;

/// Where an error enters a task's result.
#[derive(Clone, Copy, PartialEq)]
enum Source {
    Question,
    /// `checkpoint()?` or `sleep(…)?`, which lends only if there is no other `?`.
    Checkpoint,
    /// `Err(x.into())`, which lends nothing.
    Into,
}

/// Edits the tasks. Returns the statements that go before them, and those that go after.
pub(super) fn add(block: &mut Block) -> (TokenStream, TokenStream) {
    let here = Span::mixed_site();
    let (has_deadline, has_consumer) =
        (block.options.interruption().is_some(), block.consumer.is_some());
    let entries = block.entries.iter_mut().chain(block.consumer.as_mut().map(|it| &mut it.code));
    let tasks = entries.flat_map(|entry| match &mut entry.shape {
        Shape::Loop { items, body, .. } => vec![items, body],
        Shape::Expression(code) | Shape::Closure(code) | Shape::Consumer(code) => vec![code],
    });
    let mut tasks: Vec<&mut Code> = tasks.filter(|task| task.has_exact_tree()).collect();
    // A consumer's results have the block's error type, so a block that reads them needs it early.
    let is_outer =
        !has_consumer && tasks.iter().any(|it| mentions(&it.tokens, &["concurrent", "race"]));

    let mut sources = Vec::new();
    each_source(&mut tasks, &mut |source, _, _| (sources.push(source), false).1);
    let first = [Source::Question, Source::Checkpoint].into_iter().find(|it| sources.contains(it));
    let may_differ = sources.len() + usize::from(has_deadline) > 1 || sources == [Source::Into];

    let (mut questions, mut checkpoints) = (0, 0);
    each_source(&mut tasks, &mut |source, operand, span| {
        let at = ours(span);
        Parenthesize.visit_expr_mut(operand);
        let (seen, lenders, rank, function) = match source {
            Source::Question if is_outer => (&mut questions, LENDERS, "__outer", "__function"),
            Source::Question => (&mut questions, LENDERS, "__question", "__function"),
            Source::Checkpoint => (&mut checkpoints, 1, "__checkpoint", "__checkpoint"),
            Source::Into => {
                *operand = Expr::Verbatim(quote_spanned!(at=> #operand.__judged(__jury)));
                return true;
            }
        };
        let (rank, judge) = (Ident::new(rank, at), Ident::new("judge", span));
        let is_first = first == Some(source) && *seen == 0;
        let link =
            if is_first { link(function, at) } else { quote_spanned!(at=> __rt::PhantomData) };
        let judge = may_differ.then(|| quote_spanned!(at=> .#judge(__jury, #link)));
        let lend = if *seen < lenders {
            quote_spanned!(at=> .lend(#rank, __rt::offer))
        } else {
            quote_spanned!(at=> .0.0)
        };
        *seen += 1;
        // With the user's span on its first path, the whole `?` expression still has theirs.
        let value = quote_spanned!(ends(&operand.to_token_stream()).0=> __rt::Value);
        *operand = Expr::Verbatim(quote_spanned!(at=> #value((#operand,)) #judge #lend));
        true
    });

    let (rank, error) =
        if has_deadline { ("__deadline", "Cancelled") } else { ("__otherwise", "Infallible") };
    let (link, rank, error) =
        (first.is_none().then(|| link(rank, here)).into_iter(), own(rank), own(error));
    let deadline = has_deadline
        .then(|| quote_spanned!(here=> let _ = __rt::Cancelled::TimedOut.__judged(__jury);));
    let jury = may_differ
        .then(|| quote_spanned!(here=> let __jury = &__rt::jury(__otherwise, __rt::offer);));
    let verdict = may_differ.then(|| {
        quote_spanned! {here=>
            #deadline
            #(let _: __rt::PhantomData<(__rt::#error,)> = #link;)*
            if let __rt::Some(__never) = __jury.returned(__rt::abort) { return __never; }
        }
    });
    let ranks = quote_spanned!(here=> __function, __question, __outer, __checkpoint, __deadline, __otherwise);
    (
        quote_spanned!(here=> let (#ranks) = __slot.defaults(0); #jury),
        quote_spanned!(here=> #verdict __rt::default_to(#rank, __rt::offer::<__rt::#error>);),
    )
}

/// Names the block's first error type to the jury, and offers the function's at `rank`. The
/// borrow checker never sees the `else`.
fn link(rank: &str, at: Span) -> TokenStream {
    let rank = Ident::new(rank, at);
    quote_spanned! {at=>
        if true { __rt::PhantomData } else {
            let _ = __jury.stop();
            __jury.link((__function, #rank), __rt::offer, __rt::offer, __rt::offer)
        }
    }
}

/// Visits each `?`'s operand and each `x` of a returned `Err(x.into())`, with the span of that `?`
/// or `into`. `visit` says whether it changed the expression.
fn each_source(tasks: &mut [&mut Code], visit: &mut dyn FnMut(Source, &mut Expr, Span) -> bool) {
    for task in tasks {
        let Some(body) = task.body() else { continue };
        let is_edited = walk::expr(body, &mut |expr, _| match expr {
            Expr::Try(it) if is_checkpoint(&it.expr) => {
                visit(Source::Checkpoint, &mut it.expr, it.question_token.span)
            }
            Expr::Try(it) => visit(Source::Question, &mut it.expr, it.question_token.span),
            Expr::Return(ExprReturn { expr: Some(value), .. }) => each_into(value, visit),
            _ => false,
        });
        task.is_edited |= is_edited | each_into(body, visit);
    }
}

fn each_into(value: &mut Expr, visit: &mut dyn FnMut(Source, &mut Expr, Span) -> bool) -> bool {
    let mut is_edited = false;
    each_end(value, &mut |end, is_statement| {
        let is_returned = is_error(end) && !is_statement;
        let Expr::Call(call) = end else { return };
        let Some(Expr::MethodCall(it)) = call.args.first_mut() else { return };
        is_edited |= is_returned
            && it.method == "into"
            && visit(Source::Into, &mut it.receiver, it.method.span());
    });
    is_edited
}

fn is_checkpoint(expr: &Expr) -> bool {
    const NAMES: [&str; 2] = ["checkpoint", "sleep"];
    calls(expr, &NAMES) || matches!(expr, Expr::MethodCall(call) if is_one_of(&call.method, &NAMES))
}
