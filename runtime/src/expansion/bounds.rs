//! The bounds that a block puts on the user's types, as traits with their own error messages.
//!
//! Most of these traits only stand for a standard bound, such as `Send` or `From`. Two traits do
//! more. [`Route`] also delivers a task's value at run time. [`SameError`] is never implemented,
//! and exists only to report that two error types differ.
//!
//! In generic code, the compiler would advise adding the trait itself as a bound, but the trait is
//! private. The compiler gives no such advice for a bound that contains a type with no name. So
//! each trait has a parameter `U` for the return type of [`unnamed`], and a note says which bound
//! to add.

use crate::block::{Context, NoRace, Winner};
use crate::cancel::Cancelled;

pub fn unnamed() -> impl Sized {}

#[diagnostic::on_unimplemented(
    message = "the block's error type `{Self}` cannot be sent between threads",
    label = "the error is sent from a task's thread to the caller's thread",
    note = "if the function returns `Box<dyn Error>`, change that type to `Box<dyn Error + Send + Sync>`",
    note = "or add the option `error = Box<dyn Error + Send + Sync>`, and follow the block with `.map_err(|error| error as Box<dyn Error>)`",
    note = "that box does not help if a call in a task returns an error that is not `Send`, as `Mutex::lock` does; handle such an error in the task, with `.map_err(|error| error.to_string())` or `.unwrap()`",
    note = "in generic code, add the bound `{Self}: Send`"
)]
pub trait SendError<U>: Send {}

#[diagnostic::do_not_recommend]
impl<E: Send, U> SendError<U> for E {}

#[diagnostic::on_unimplemented(
    message = "a task's value `{Self}` cannot be sent between threads",
    label = "the value is sent from a task's thread to the caller's thread",
    note = "return a type that is `Send`, such as `Arc` in place of `Rc`",
    note = "in generic code, add the bound `{Self}: Send`"
)]
pub trait SendValue<U>: Send {}

#[diagnostic::do_not_recommend]
impl<T: Send, U> SendValue<U> for T {}

/// Checks [`SendValue`] once for all the tasks of a race.
pub trait SendWinner<U>: Send {}

impl<U> SendWinner<U> for NoRace {}

impl<T: SendValue<U>, U> SendWinner<U> for Winner<T> {}

#[diagnostic::on_unimplemented(
    message = "`timeout` and `cancel` need an error type that converts from `Cancelled`, and `{Self}` does not",
    label = "this option can cancel the block before any task has failed",
    note = "set the option `error` to a type that both `Cancelled` and the tasks' errors convert into, as in `error = anyhow::Error` or `error = Box<dyn Error + Send + Sync>`",
    note = "if the error type is defined in your crate, you can implement `From<Cancelled>` for it instead",
    note = "in generic code, add the bound `{Self}: From<Cancelled>`"
)]
pub trait FromCancelled<U> {
    fn from_cancelled(reason: Cancelled) -> Self;
}

#[diagnostic::do_not_recommend]
impl<E: From<Cancelled>, U> FromCancelled<U> for E {
    fn from_cancelled(reason: Cancelled) -> Self {
        reason.into()
    }
}

/// The same bound as [`FromCancelled`], with the message for `on_error = cancel` beside a consumer.
#[diagnostic::on_unimplemented(
    message = "`on_error = cancel` beside a consumer needs an error type that converts from `Cancelled`, and `{Self}` does not",
    label = "the block keeps the first error, so the consumer receives a `Cancelled` error in its place",
    note = "set the option `error` to a type that both `Cancelled` and the tasks' errors convert into, as in `error = anyhow::Error` or `error = Box<dyn Error + Send + Sync>`",
    note = "if the error type is defined in your crate, you can implement `From<Cancelled>` for it instead",
    note = "in generic code, add the bound `{Self}: From<Cancelled>`"
)]
pub trait FailFastError<U>: From<Cancelled> {}

#[diagnostic::do_not_recommend]
impl<E: From<Cancelled>, U> FailFastError<U> for E {}

/// Delivers a task's value. In a race, the value goes to the slot as the winner. In any other
/// block, the entry keeps the value.
#[diagnostic::on_unimplemented(
    message = "all tasks of a race must return the same type of value, but this task returns `{T}`",
    label = "another task returns a different type",
    note = "convert the values to one type, as in `.map(Into::into)`"
)]
pub trait Route<T, U>: Sized {
    type Kept: Send;
    fn route<E>(value: T, context: &Context<'_, E, Self>) -> Option<Self::Kept>;
}

impl<T: SendValue<U>, U> Route<T, U> for NoRace {
    type Kept = T;
    fn route<E>(value: T, _: &Context<'_, E, Self>) -> Option<T> {
        Some(value)
    }
}

impl<T, U> Route<T, U> for Winner<T> {
    type Kept = ();
    fn route<E>(value: T, context: &Context<'_, E, Self>) -> Option<()> {
        context.block.catch(|| context.slot.win(Self(value), context.block));
        None
    }
}

/// This trait is never implemented. It is required only when the two error types differ.
#[diagnostic::on_unimplemented(
    message = "this task fails with `{Self}`, but an earlier task fails with `{E}`",
    label = "the tasks of a block share one error type",
    note = "add the option `error = Type`, with a type that both errors convert into, such as `Box<dyn Error + Send + Sync>`",
    note = "that box cannot hold an error that borrows or is not `Send`, such as the error of `Mutex::lock`; handle such an error in the task, with `.map_err(…)` or `.unwrap()`"
)]
pub trait SameError<E, U> {
    fn same(self) -> E;
}

#[diagnostic::on_unimplemented(
    message = "this task fails with `{Self}`, which does not convert into `{E}`",
    label = "the block's error type is `{E}`",
    note = "convert the error with `.map_err(…)` in the task, or set the option `error` to a type that all the errors convert into",
    note = "if the block's error type is defined in your crate, you can implement `From<{Self}>` for it instead",
    note = "in generic code, add the bound `{E}: From<{Self}>`"
)]
pub trait IntoError<E, U> {
    fn convert(self) -> E;
}

#[diagnostic::do_not_recommend]
impl<X, E: From<X>, U> IntoError<E, U> for X {
    fn convert(self) -> E {
        self.into()
    }
}

/// The bound that a `?` needs. It is checked before the compiler's own bound and has the same span,
/// so the compiler reports only this message.
#[diagnostic::on_unimplemented(
    message = "`?` cannot convert `{X}` into the block's error type, `{Self}`",
    label = "every `?` in a block converts into the same error type",
    note = "add the option `error = Type`, with a type that all the errors convert into, such as `Box<dyn Error + Send + Sync>`",
    note = "that box cannot hold an error that borrows or is not `Send`, such as the error of `Mutex::lock`; handle such an error in the task, with `.map_err(…)` or `.unwrap()`",
    note = "in generic code, add the bound `{Self}: From<{X}>`"
)]
pub trait Converts<X, U>: From<X> {}

#[diagnostic::do_not_recommend]
impl<X, E: From<X>, U> Converts<X, U> for E {}
