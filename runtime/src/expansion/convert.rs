//! Converts a task's error type `X` into the block's error type `E`.
//!
//! `Ok(task?)` is not enough, because `X` stays unknown for a task that ends in `Ok(x)`. Method
//! lookup solves that. It first tries the inherent methods below, which apply if `X` is `E` or can
//! be inferred to be `E`. Otherwise it falls back to the methods of [`Differs`].

use std::convert::identity;
use std::marker::PhantomData;

use super::bounds::{IntoError, SameError};

/// User code that fails with `X`, before its conversion is chosen.
pub struct Unconverted<F, X, E>(F, PhantomData<fn(X) -> E>);

/// User code that fails with `X`, and its conversion. `U` is the return type of
/// [`unnamed`](super::unnamed), which later bounds need.
pub struct Converted<F, X, E, U> {
    pub(crate) code: F,
    pub(crate) convert: fn(X) -> E,
    unnamed: PhantomData<fn() -> U>,
}

impl<F, X, E> Unconverted<F, X, E> {
    pub(crate) fn new(code: F) -> Self {
        Self(code, PhantomData)
    }

    fn with<U>(self, convert: fn(X) -> E) -> Converted<F, X, E, U> {
        Converted { code: self.0, convert, unnamed: PhantomData }
    }
}

impl<F, E> Unconverted<F, E, E> {
    /// For a block without `error =`.
    pub fn __with_shared_error<U>(self, _: U) -> Converted<F, E, E, U> {
        self.with(identity)
    }

    /// For a block with `error =`.
    pub fn __with_named_error<U>(self, _: U) -> Converted<F, E, E, U> {
        self.with(identity)
    }
}

pub trait Differs<F, X, E>: Into<Unconverted<F, X, E>> {
    fn __with_shared_error<U>(self, _: U) -> Converted<F, X, E, U>
    where
        X: SameError<E, U>,
    {
        self.into().with(X::same)
    }

    fn __with_named_error<U>(self, _: U) -> Converted<F, X, E, U>
    where
        X: IntoError<E, U>,
    {
        self.into().with(X::convert)
    }
}

impl<F, X, E> Differs<F, X, E> for Unconverted<F, X, E> {}
