//! Connects the loop of a block with `in_order` or `as_completed` to its consumer.

use std::panic::Location;

use super::bounds::{SendError, SendValue};
use super::convert::{Converted, Unconverted};
use super::entry::{Entry, Stage};
use crate::block::{Block, Context, NoRace, Run, Slot};
use crate::loops::{Order, Results, Stream};

pub fn stream<T, E>(_: &Slot<E, NoRace>, order: Order) -> Stream<T, E> {
    Stream::new(order)
}

/// Ties the consumer's parameter to the loop's results.
pub fn consumer<F, T, E, R, X>(
    stream: &Stream<T, E>,
    code: F,
) -> Unconverted<Consumer<'_, F, T, E, R, X>, X, E>
where
    F: FnOnce(Results<'_, T, E>) -> Result<R, X>, // as in `|results| { …; Ok(()) }`
{
    Unconverted::new(Consumer { stream, code, call: |code, results| code(results) })
}

/// Like [`each`](super::each), but sends each result to `stream`. The returned `Vec` is empty.
pub fn each_into<I, F, T, X, E, U>(
    user: Converted<(I, F), X, E, U>,
    context: &Context<'_, E, NoRace>,
    stream: &Stream<T, E>,
) -> Vec<()>
where
    I: Iterator,
    I: Send, // several threads use the iterator: pass it by value, or collect it first
    F: Fn(I::Item) -> Result<T, X>,
    F: Sync, // items run concurrently: return the data, change it in a consumer, or use a `Mutex`
    T: SendValue<U>,
    E: SendError<U>,
{
    let Converted { code: (items, body), convert, .. } = user;
    stream.produce(context, items, |item| body(item).map_err(convert));
    Vec::new()
}

pub struct Consumer<'a, F, T, E, R, X> {
    stream: &'a Stream<T, E>,
    code: F,
    /// Calls `code`. With this field, the impl below needs no bound on `F`. Such a bound would
    /// report a consumer of the wrong type twice.
    call: fn(F, Results<'_, T, E>) -> Result<R, X>,
}

impl<F, T, E, R, X, U> Run<E, NoRace>
    for Entry<Converted<Consumer<'_, F, T, E, R, X>, X, E, U>, R>
{
    fn location(&self) -> &'static Location<'static> {
        self.location
    }

    fn run(&self, context: &Context<'_, E, NoRace>) {
        self.run_with(|Converted { code: Consumer { stream, code, call }, convert, .. }| {
            let results = Results::new(stream, context);
            stream.consume(context, || call(code, results).map_err(convert))
        });
    }

    fn discard(&self, block: &Block<'_>) {
        let stage = self.take();
        if let Stage::Ready(unrun) = &stage {
            unrun.code.stream.abandon(block);
        }
        block.discard([stage]);
    }
}
