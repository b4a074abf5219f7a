//! Lets the generated code do one thing with a `Result` and another with any other type, although
//! the macro cannot see types.
//!
//! Each such operation is two methods of one name: an inherent method of `Value<Result<T, X>>`, and
//! a method of a trait that every [`Value`] implements. Method lookup tries the inherent method
//! first, and takes it if the value is a `Result` or can be inferred to be a `Result`. Otherwise it
//! falls back to the trait.
//!
//! The methods here show the operand of a `?` to the [defaults](super::defaults). The methods for
//! the value of a loop's body are in [`values`](super::values).

use std::marker::PhantomData;

use super::bounds::Converts;
use super::defaults::{Fits, Jury, Offer, Rank, Then};

/// The operand of a `?`, or the value of a loop's body. The tuple prevents a warning that the user's
/// own parentheses are unnecessary.
pub struct Value<V>(pub (V,));

/// Makes a [`Value`] in a task that the macro cannot parse. In such a task, the macro can add code
/// only after the operand of a `?`.
pub trait IntoValue: Sized {
    #[doc(hidden)]
    fn __cb_value(self) -> Value<Self> {
        Value((self,))
    }
}

impl<V> IntoValue for V {}

impl<T, X> Value<Result<T, X>> {
    pub fn __judge<E, F, V, R, N, U>(
        self,
        _: [&Jury<E, F, V, R, N>; 1],
        _: PhantomData<(X,)>,
        _: U,
    ) -> Self
    where
        F: Fits<X, V>,
        E: Converts<X, U>,
    {
        self
    }

    /// Offers `X` as the block's error type. The offer is made inside the task, because `X` may
    /// borrow from the task.
    pub fn __offer_error<E, When: Then<O, E>, O>(self, _: Rank<E, When>, _: Offer<X, O>) -> Self {
        self
    }
}

/// An operand that is not a `Result` does not affect the block's error type.
pub trait NoResult: Sized {
    fn __judge<J, U>(self, _: J, _: PhantomData<()>, _: U) -> Self {
        self
    }

    fn __offer_error<R, O>(self, _: R, _: Offer<(), O>) -> Self {
        self
    }
}

impl<V> NoResult for Value<V> {}
