//! From a task's error type `X` to the block's `E`.
//!
//! `Ok(task?)` would do, except that a task ending in `Ok(x)` leaves `X` unknown.
//! Method lookup copes with that: it tries the inherent methods below first, which
//! apply if `X` is or can be inferred as `E`, and falls back to [`Differs`].

use std::convert::identity;
use std::marker::PhantomData;

use super::bounds::{IntoError, SameError};

/// User code that fails with `X`, before its conversion is chosen.
pub struct Unconverted<F, X, E>(F, PhantomData<fn(X) -> E>);

/// User code that fails with `X`, and its conversion.
pub struct Converted<F, X, E> {
    pub(crate) code: F,
    pub(crate) convert: fn(X) -> E,
}

impl<F, X, E> Unconverted<F, X, E> {
    pub(crate) fn new(code: F) -> Self {
        Self(code, PhantomData)
    }

    fn with(self, convert: fn(X) -> E) -> Converted<F, X, E> {
        Converted { code: self.0, convert }
    }
}

impl<F, E> Unconverted<F, E, E> {
    /// For a block without `error =`.
    pub fn with_shared_error(self) -> Converted<F, E, E> {
        self.with(identity)
    }

    /// For a block with `error =`.
    pub fn with_named_error(self) -> Converted<F, E, E> {
        self.with(identity)
    }
}

pub trait Differs<F, X, E>: Into<Unconverted<F, X, E>> {
    fn with_shared_error(self) -> Converted<F, X, E>
    where
        X: SameError<E>,
    {
        self.into().with(X::same)
    }

    fn with_named_error(self) -> Converted<F, X, E>
    where
        X: IntoError<E>,
    {
        self.into().with(X::convert)
    }
}

impl<F, X, E> Differs<F, X, E> for Unconverted<F, X, E> {}
