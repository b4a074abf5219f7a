//! Run fallible work on scoped threads, wait for all of it, and get the values or the first error.
//!
//! The [`concurrent!`] macro takes expressions and `for` loops that return `Result`, and runs them
//! at the same time. The code may borrow local variables. If any part fails, the macro tells the
//! other parts to end early, waits for them, and returns the error.
//!
//! ```
//! use concurrent_block::concurrent;
//! # use std::num::ParseIntError;
//!
//! let ports = ["80", "443"];
//! let (retries, ports) = concurrent!(
//!     "3".parse::<u64>(),
//!     for port in &ports { port.parse::<u16>() },
//! )?;
//! assert_eq!((retries, ports), (3, vec![80, 443]));
//! # Ok::<(), ParseIntError>(())
//! ```
//!
//! # Where to look
//!
//! Start with the documentation of [`concurrent!`], which is the reference for this crate.
//!
//! | Goal | What to use |
//! | --- | --- |
//! | Get every value, or the first error | [`concurrent!`] |
//! | Get every error | The option `on_error = collect`, and [`Errors`] |
//! | Use results while a loop is still running | The option `in_order` or `as_completed`, and [`Results`] |
//! | Pass results through several stages | [Nested blocks](concurrent#pipelines) with `on_error = cancel` |
//! | Get the first success | [`race!`] |
//! | Add more work while a loop is running | [`worklist`] |
//! | Loop over standard input, or other input that blocks | [`detached`] |
//! | Cancel the work after a time, or from another thread | The option `timeout`, or the option `cancel` and a [`CancelToken`] |
//! | React to a cancellation in your own code | [`checkpoint`], [`sleep`] and [`on_cancel`] |
//! | Apply the deadline to a blocking call | [`time_left`] |
//! | Clean up after a cancellation | [`shield`] |
//!
//! The manual has four more pages:
//!
//! - [Recipes](manual::recipes) has code to copy for common problems.
//! - [Pitfalls](manual::pitfalls) lists symptoms, with their causes and remedies.
//! - [Advanced topics](manual::advanced) covers rare cases of type inference, iterators and
//!   threads.
//! - [Coming from Go](manual::from_go) compares this crate with `WaitGroup`, errgroup and
//!   `context`.
//!
//! # Cargo features
//!
//! Both features are off by default.
//!
//! - `pool` adds the type `Pool`, which reuses threads across uses of the macros. Without this
//!   feature, the crate contains no unsafe code.
//! - `tracing` runs the concurrent code in the caller's current `tracing` span, with the caller's
//!   dispatcher. The feature adds no spans or events of its own.

#![cfg_attr(not(feature = "pool"), forbid(unsafe_code))]
#![deny(unsafe_code)]
#![warn(missing_docs)]

#[cfg(all(doc, not(doctest)))]
pub mod manual;

/// A crate that re-exports our items with `#[doc(inline)]` gets their docs from an ordinary build,
/// which has no manual. These aliases make links to the manual lead to our front page instead.
#[cfg(not(doc))]
#[allow(unused_imports, reason = "only links in documentation use the aliases")]
mod manual {
    pub(crate) use crate::{self as advanced, self as from_go, self as pitfalls, self as recipes};
}

// Each layer imports only from those below it. Start reading at `block`.
mod macros;

#[doc(hidden)]
mod expansion;

mod loops;

mod block;

mod cancel;
mod threads;

mod sync;
mod unwind;

#[cfg(all(test, loom))]
#[path = "../model/mod.rs"]
mod model;

pub use block::{Errors, Failure};
pub use cancel::{CancelHook, CancelToken, Cancelled};
pub use cancel::{checkpoint, is_cancelled, on_cancel, shield, sleep, time_left};
pub use loops::{Feeder, Results, detached, worklist};
#[cfg(feature = "pool")]
pub use threads::Pool;

/// What the expansion calls. It is no part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::{block::Slot, cancel::Cancelled, expansion::*, loops::Order};
    pub use concurrent_block_macros::{concurrent, race};
    pub use core::convert::{Infallible, identity};
    pub use core::option::Option::{None, Some};
    pub use core::result::Result::{Err, Ok};
    pub use std::{marker::PhantomData, panic::Location, process::abort, unreachable};
}
