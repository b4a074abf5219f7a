//! Values that a task does not spell out: that of a plain body, of a `continue`, and of a task
//! that never returns.

use super::defaults::{Offer, Then, Tick, Value};
use super::entry::Entry;
use crate::block::{Slot, Winner};
use crate::loops::Stream;

/// These give the value of a task such as `todo!()` the type that the compiler gives any
/// expression that never returns. A default of our own would collide with that one.
impl<F, V> Entry<F, V> {
    pub fn never_returns(&self, _: fn() -> V) {}
}

impl<F, T> Entry<F, Vec<T>> {
    pub fn items_never_return(&self, _: fn() -> T) {}
}

impl<T, E> Stream<T, E> {
    pub fn items_never_return(&self, _: fn() -> T) {}
}

impl<E, T> Slot<E, Winner<T>> {
    pub fn never_returns(&self, _: fn() -> T) {}
}

impl<T, X> Value<Result<T, X>> {
    pub fn end_of_body(self) -> Result<T, X> {
        self.0.0
    }
}

/// A body that is no `Result` is plain, and its end means `Ok(())`.
pub trait PlainBody<V>: Sized {
    fn end_of_body<X>(self) -> Result<(), X>
    where
        V: Plain,
    {
        Ok(())
    }
}

impl<V> PlainBody<V> for Value<V> {}

#[diagnostic::on_unimplemented(
    message = "a loop's body must be a `Result` or `()`, and this one is `{Self}`",
    label = "this body's value is neither",
    note = "to collect the values, end it in `Ok(…)`, or for an `Option` in `.ok_or(…)`; to drop them, add `;`"
)]
pub trait Plain {}

#[diagnostic::do_not_recommend]
impl Plain for () {}

/// The other branch of `if true { … }`, so that what follows a value of type `!` is not
/// unreachable code.
pub fn any<T>() -> T {
    unreachable!()
}

/// `variant(value)`. Written so, that would be an unreachable call for a value of type `!`.
pub fn wrap<T, R>(variant: fn(T) -> R, value: impl FnOnce() -> T) -> R {
    variant(value())
}

/// What `continue` returns. The value type may be anything until the end, so that the
/// compiler reports another one here and in our words.
pub fn skip<T: Skipped, X, Literal, When, O>(_: Literal, _: Offer<(), O>) -> Result<T, X>
where
    (): Tick<When, Literal>,
    When: Then<O, T>,
{
    Ok(T::NOTHING)
}

#[diagnostic::on_unimplemented(
    message = "`continue` leaves this item without a value, but the loop collects a `{Self}` for each",
    label = "the loop's `Vec` is never short",
    note = "filter the iterator first, or make the value an `Option` and write `return Ok(None)`"
)]
pub trait Skipped {
    const NOTHING: Self;
}

#[diagnostic::do_not_recommend]
impl Skipped for () {
    const NOTHING: Self = ();
}
