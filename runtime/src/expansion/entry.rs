//! An entry, which holds the user's closure until the closure runs, and its value afterwards.

use std::mem;
use std::panic::Location;

use super::bounds::{Route, SendValue};
use super::convert::{Converted, Unconverted};
use crate::block::{Block, Context, Place, Run, Slot};
use crate::loops;
use crate::sync::{Mutex, into_inner, lock};

pub struct Entry<F, V> {
    /// The lock is held while the entry runs, because only one thread needs the entry at a time.
    stage: Mutex<Stage<F, V>>,
    pub(super) location: &'static Location<'static>,
}

pub(super) enum Stage<F, V> {
    Ready(F),
    Done(V),
    /// The entry has failed or has been discarded.
    Empty,
}

/// The closure of a `for` entry: it evaluates the iterator and runs the loop.
pub struct Looping<F>(F);

/// Ties a closure's types to the slot's, which the compiler must know before it looks inside the
/// closure.
pub fn task<F, T, X, E, W>(_: &Slot<E, W>, task: F) -> Unconverted<F, X, E>
where
    F: FnOnce() -> Result<T, X>,
{
    Unconverted::new(task)
}

/// [`task`], for a `for` entry.
pub fn looping<F, T, E, W>(_: &Slot<E, W>, entry: F) -> Looping<F>
where
    F: FnOnce(&Context<'_, E, W>) -> Result<Vec<T>, E>,
{
    Looping(entry)
}

impl<F, V> Entry<F, V> {
    pub fn new(code: F, location: &'static Location<'static>) -> Self {
        Self { stage: Mutex::new(Stage::Ready(code)), location }
    }

    pub fn into_value(self) -> V {
        match into_inner(self.stage) {
            Stage::Done(value) => value,
            _ => unreachable!("the block succeeded, but one of its entries has no value"),
        }
    }

    pub(super) fn run_with(&self, run: impl FnOnce(F) -> Option<V>) {
        let mut stage = lock(&self.stage);
        let Stage::Ready(code) = mem::replace(&mut *stage, Stage::Empty) else { return };
        if let Some(value) = run(code) {
            *stage = Stage::Done(value);
        }
    }

    /// Takes the closure or the value out of the entry.
    pub(super) fn take(&self) -> Stage<F, V> {
        mem::replace(&mut lock(&self.stage), Stage::Empty)
    }
}

/// Turns an entry that is a single task into the trait object that the join takes.
pub fn task_entry<F, T, X, E, W, V, U>(
    entry: &Entry<Converted<F, X, E, U>, V>,
) -> &(dyn Run<E, W> + Sync)
where
    F: FnOnce() -> Result<T, X>,
    F: Send, // a task may run on another thread: return the data, or share it with `Arc` or `Mutex`
    W: Route<T, U, Kept = V>,
{
    // The compiler knows that `V` is `Send` only when `V` is written as `W::Kept`. A separate bound
    // on `V` would give a second error message.
    fn erase<F, T, X, E, W, U>(
        entry: &Entry<Converted<F, X, E, U>, W::Kept>,
    ) -> &(dyn Run<E, W> + Sync)
    where
        F: FnOnce() -> Result<T, X> + Send,
        W: Route<T, U>,
    {
        entry
    }
    erase(entry)
}

impl<F, T, X, E, W, U> Run<E, W> for Entry<Converted<F, X, E, U>, W::Kept>
where
    F: FnOnce() -> Result<T, X> + Send,
    W: Route<T, U>,
{
    fn location(&self) -> &'static Location<'static> {
        self.location
    }

    fn run(&self, context: &Context<'_, E, W>) {
        self.run_with(|Converted { code, convert, .. }| {
            let value = context.task(None, || code().map_err(convert))?;
            W::route(value, context)
        });
    }

    fn discard(&self, block: &Block<'_>) {
        block.discard([self.take()]);
    }
}

/// Ties the body's parameter to the iterator's item, and its error to the block's.
pub fn items<I, F, T, X, E, W>(
    _: &Context<'_, E, W>,
    items: I,
    body: F,
) -> Unconverted<(I::IntoIter, F), X, E>
where
    I: IntoIterator,
    F: Fn(I::Item) -> Result<T, X>,
{
    Unconverted::new((items.into_iter(), body))
}

/// Runs the body for each item, as a task of the block. Values are missing from the result only if
/// the block is going to fail.
pub fn each<I, F, T, X, E, W, U>(
    user: Converted<(I, F), X, E, U>,
    context: &Context<'_, E, W>,
) -> Vec<W::Kept>
where
    I: Iterator,
    I: Send, // several threads use the iterator: pass it by value, or collect it first
    F: Fn(I::Item) -> Result<T, X>,
    F: Sync, // items run concurrently: return the data, change it in a consumer, or use a `Mutex`
    W: Route<T, U>,
{
    let Converted { code: (items, body), convert, .. } = user;
    let task = |index: usize, item: I::Item| {
        let value = context.task(Some(index), || body(item).map_err(convert))?;
        W::route(value, context)
    };
    let outcome = loops::run(context.block, items, None, &task);
    if let Some(item) = outcome.first_skipped {
        context.block.skip(Place { entry: context.entry, item: Some(item) });
    }
    outcome.values
}

/// Turns a `for` entry into the trait object that the join takes.
pub fn loop_entry<F, T, E, W, U>(entry: &Entry<Looping<F>, Vec<T>>, _: U) -> &(dyn Run<E, W> + Sync)
where
    F: FnOnce(&Context<'_, E, W>) -> Result<Vec<T>, E>,
    F: Send, // items run concurrently: return the data, change it in a consumer, or use a `Mutex`
    T: SendValue<U>,
{
    entry
}

impl<F, T, E, W> Run<E, W> for Entry<Looping<F>, Vec<T>>
where
    F: FnOnce(&Context<'_, E, W>) -> Result<Vec<T>, E> + Send,
    T: Send,
{
    fn location(&self) -> &'static Location<'static> {
        self.location
    }

    fn run(&self, context: &Context<'_, E, W>) {
        self.run_with(|Looping(entry)| context.task(None, || entry(context)));
    }

    fn discard(&self, block: &Block<'_>) {
        match self.take() {
            Stage::Ready(code) => block.discard([code]),
            Stage::Done(values) => block.discard(values),
            Stage::Empty => {}
        }
    }
}
