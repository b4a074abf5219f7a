//! Values that a task does not spell out: that of a plain body, of a `continue`, and of a task
//! that never returns.

use super::defaults::{Offer, Then, Tick, Value};
use super::entry::Entry;
use crate::block::{Slot, Winner};
use crate::loops::Stream;

// These give the value of a task such as `todo!()` the type that the compiler gives any
// expression that never returns. A default of our own would collide with that one.

pub fn no_value<F, V>(_: &Entry<F, V>, _: fn() -> V) {}

pub fn no_items<F, T>(_: &Entry<F, Vec<T>>, _: fn() -> T) {}

pub fn no_results<T, E>(_: &Stream<T, E>, _: fn() -> T) {}

pub fn no_winner<E, T>(_: &Slot<E, Winner<T>>, _: fn() -> T) {}

impl<T, X> Value<Result<T, X>> {
    pub fn __end_of_body<U>(self, _: U) -> Result<T, X> {
        self.0.0
    }
}

/// A body that is no `Result` is plain, and its end means `Ok(())`.
pub trait PlainBody<V>: Sized {
    fn __end_of_body<R, U>(self, _: U) -> R
    where
        V: Plain<U>,
        R: PlainEnd<U>,
    {
        R::end()
    }
}

impl<V> PlainBody<V> for Value<V> {}

#[diagnostic::on_unimplemented(
    message = "a loop's body must have the type `Result` or `()`, but this body has the type `{Self}`",
    label = "expected a `Result` or `()`",
    note = "to collect the values, wrap the value in `Ok(…)`, or convert an `Option` with `.ok_or(…)`",
    note = "to discard the values, add `;`"
)]
pub trait Plain<U> {}

#[diagnostic::do_not_recommend]
impl<U> Plain<U> for () {}

/// What a plain body returns. Only a `return` in it can make that anything else.
#[diagnostic::on_unimplemented(
    message = "this `return` gives one item a value, but the end of the loop's body has no value",
    label = "this ends only the current item, not the loop or the function",
    note = "to search, use `race!` for the first item that succeeds, or the option `in_order` for the first match in the order of the items",
    note = "to collect a value from every item, end the body in `Ok(…)` too"
)]
pub trait PlainEnd<U> {
    fn end() -> Self;
}

#[diagnostic::do_not_recommend]
impl<X, U> PlainEnd<U> for Result<(), X> {
    fn end() -> Self {
        Ok(())
    }
}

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
pub fn continued<T: ContinueValue<O>, X, Literal, When, O>(
    _: Literal,
    _: Offer<(), O>,
) -> Result<T, X>
where
    (): Tick<When, Literal>,
    When: Then<O, T>,
{
    Ok(T::NOTHING)
}

#[diagnostic::on_unimplemented(
    message = "`continue` leaves this item without a value, but the loop collects a `{Self}` for each item",
    label = "the loop returns a `Vec` with one value for every item",
    note = "filter the iterator first, or make the value an `Option` and write `return Ok(None)`",
    note = "`return` ends only the current item; to search, use `race!` or the option `in_order`"
)]
pub trait ContinueValue<U> {
    const NOTHING: Self;
}

#[diagnostic::do_not_recommend]
impl<U> ContinueValue<U> for () {
    const NOTHING: Self = ();
}
