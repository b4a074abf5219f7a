//! Supplies the values that the user does not write: for a loop's body of type `()`, for a
//! `continue`, and for a task that never returns.

use super::defaults::{Offer, Then, Tick};
use super::entry::Entry;
use super::maybe_result::Value;
use crate::block::{Slot, Winner};
use crate::loops::Stream;

// These functions give the value of a task such as `todo!()` the same type that the compiler gives
// any expression that never returns. A different default would conflict with the compiler's.

pub fn no_value<F, V>(_: &Entry<F, V>, _: fn() -> V) {}

pub fn no_items<F, T>(_: &Entry<F, Vec<T>>, _: fn() -> T) {}

pub fn no_results<T, E>(_: &Stream<T, E>, _: fn() -> T) {}

pub fn no_winner<E, T>(_: &Slot<E, Winner<T>>, _: fn() -> T) {}

impl<T, X> Value<Result<T, X>> {
    pub fn __end_of_body<U>(self, _: U) -> Result<T, X> {
        self.0.0
    }
}

/// Applies to a loop's body that is not a `Result`. Reaching the end of such a body means `Ok(())`.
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

/// The return type of a body of type `()`. It is `Result<(), X>`, unless a `return` in the body has
/// another type.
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

/// The `else` branch of `if true { … }`. It prevents a warning about unreachable code after a value
/// of type `!`.
pub fn any<T>() -> T {
    unreachable!()
}

/// Returns `variant(value())`. In the expansion, a direct call would cause a warning about
/// unreachable code if the value has the type `!`.
pub fn wrap<T, R>(variant: fn(T) -> R, value: impl FnOnce() -> T) -> R {
    variant(value())
}

/// Returns the result of an item that ends in `continue`. The value type `T` stays open until the
/// end of inference. If `T` is not `()`, the compiler therefore reports the `continue`, with the
/// message of `ContinueValue`.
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
