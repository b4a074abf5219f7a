//! Defaults for types that nothing decides, and loop bodies of type `()`. The macro's file
//! of the same name says when each is used. It all costs nothing at run time.
//!
//! # Defaults
//!
//! Rust has none for inference variables, so one is made of two things that it does have.
//!
//! *What.* Every type [`Accepts`] every other, but [`offer`] returns an opaque type that
//! is declared to accept `D`. Asked whether that type accepts `E`, the compiler tries the
//! declaration first, and so infers `E = D` if it can. If not, the blanket impl holds and
//! nothing changes.
//!
//! *When.* The question must come after all else is known. It waits for the type of a bare
//! integer literal, which becomes `i32` only when inference has run dry, and then
//! [waits](Wait) for what the user's own literals decide to spread.

use std::marker::PhantomData;

use super::entry::Entry;
use crate::block::{Slot, Winner};
use crate::loops::Stream;

pub trait Accepts<T> {}

impl<Any, T> Accepts<T> for Any {}

pub fn offer<D>(_: PhantomData<D>) -> impl Accepts<D> {}

/// [`offer`], passed as an argument since its type has no name.
type Offer<D, O> = fn(PhantomData<D>) -> O;

/// Asks whether `O` accepts `T` once `Self` is known.
pub trait Then<O, T> {}

impl<O: Accepts<T>, T> Then<O, T> for i32 {}

/// `Next` is known `N` rounds after `Self` is. `Scratch` supplies the variables in between.
///
/// The compiler goes over its open questions in order, round after round, so an answer that
/// an earlier question needs takes a round. That is also how slowly a type can spread through
/// the user's code: a round for each `let` or call that it has to pass backwards.
pub trait Wait<N, Scratch, Next> {}

impl Wait<(), (), i32> for i32 {}

impl<N, X, Scratch, Next> Wait<(N,), (X, Scratch), Next> for i32
where
    X: Wait<N, Scratch, Next>,
    i32: Wait<(), (), X>,
{
}

/// With impls for `i32` alone, a literal would have its type at once.
impl<N, Scratch, Next> Wait<N, Scratch, Next> for u32 {}

type Four<N> = ((((N,),),),);
type Rounds = Four<Four<()>>;

/// A chance to give `E` a default, which comes when `When` is known.
pub struct Chance<E, When>(PhantomData<fn(E, When) -> E>);

impl<E, When> Chance<E, When> {
    pub fn default_to<D, O>(&self, _: Offer<D, O>)
    where
        When: Then<O, E>,
    {
    }
}

/// The chances for a block's error type, from first to last.
pub struct Defaults<E, A, B, C, D> {
    pub question: Chance<E, A>,
    pub checkpoint: Chance<E, B>,
    pub interruptible: Chance<E, C>,
    pub otherwise: Chance<E, D>,
}

impl<E, W> Slot<E, W> {
    /// The waits rank the chances, even across nested blocks that share an error type. They
    /// are written backwards so that each takes a round even from a compiler that settles a
    /// bound at once with all that it implies, as `-Znext-solver` does.
    pub fn defaults<Literal, X, Y, A, B, C, D, S1, S2, S3, S4, S5, S6>(
        &self,
        _: Literal,
    ) -> Defaults<E, A, B, C, D>
    where
        C: Wait<Rounds, S6, D>,
        B: Wait<Rounds, S5, C>,
        A: Wait<Rounds, S4, B>,
        Y: Wait<Rounds, S3, A>,
        X: Wait<Rounds, S2, Y>,
        Literal: Wait<Rounds, S1, X>,
    {
        Defaults {
            question: Chance(PhantomData),
            checkpoint: Chance(PhantomData),
            interruptible: Chance(PhantomData),
            otherwise: Chance(PhantomData),
        }
    }
}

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

/// The operand of a `?`, or the value of a loop's body. Method lookup tries the inherent
/// methods first, which apply if it is or can be inferred as a `Result`, and falls back to
/// [`NoResult`]. The tuple keeps the user's own brackets from looking needless.
pub struct Value<V>(pub (V,));

impl<T, X> Value<Result<T, X>> {
    /// Offers `X` as the block's error type. That is asked here, inside the task, as `X` may
    /// borrow from it.
    pub fn lend<E, When: Then<O, E>, O>(self, _: &Chance<E, When>, _: Offer<X, O>) -> Result<T, X> {
        self.0.0
    }

    pub fn end_of_body(self) -> Result<T, X> {
        self.0.0
    }
}

pub trait NoResult<V> {
    fn lend<C, O>(self, _: C, _: Offer<(), O>) -> V;

    fn end_of_body<X>(self) -> Result<(), X>
    where
        V: Plain;
}

impl<V> NoResult<V> for Value<V> {
    fn lend<C, O>(self, _: C, _: Offer<(), O>) -> V {
        self.0.0
    }

    fn end_of_body<X>(self) -> Result<(), X> {
        Ok(())
    }
}

#[diagnostic::on_unimplemented(
    message = "a loop's body must be a `Result` or `()`, and this one is `{Self}`",
    label = "this body's value is neither",
    note = "to collect the values, end it in `Ok(…)`, or for an `Option` in `.ok_or(…)`; to drop them, add `;`"
)]
pub trait Plain {}

#[diagnostic::do_not_recommend]
impl Plain for () {}

/// The other branch of `if true BODY`, so that what follows a body that never ends is not
/// unreachable code.
pub fn any<T>() -> T {
    unreachable!()
}

/// What `continue` returns. The value type may be anything until the end, so that the
/// compiler reports another one here and in our words.
pub fn skip<T: Skipped, X, Literal, When, O>(_: Literal, _: Offer<(), O>) -> Result<T, X>
where
    Literal: Wait<(), (), When>,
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
