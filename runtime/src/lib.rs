//! Run fallible work on scoped threads, wait for all of it, and get the values or
//! the first error.
//!
//! ```
//! use concurrent_block::concurrent;
//! # use std::num::ParseIntError;
//!
//! let ports = ["80", "443"];
//! let (timeout, ports) = concurrent!(
//!     "30".parse::<u64>(),
//!     for port in &ports { port.parse::<u16>() },
//! )?;
//! assert_eq!((timeout, ports), (30, vec![80, 443]));
//! # Ok::<(), ParseIntError>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | run tasks and get every value, or the first error | [`concurrent!`], the reference |
//! | get every error | `on_error = collect` and [`Errors`] |
//! | use results while the loop runs | `in_order =` or `as_completed =`, and [`Results`] |
//! | get the first success | [`race!`] |
//! | run work that finds more work | [`worklist`] |
//! | loop over standard input, or other input that blocks | [`detached`] |
//! | stop a block from outside | `timeout =`, or `cancel =` and a [`CancelToken`] |
//! | make a task stop early | [`checkpoint`], [`sleep`], [`on_cancel`] |
//!
//! The manual has [recipes](manual::recipes) to copy, the [pitfalls](manual::pitfalls) by their
//! symptoms, and a page for those [coming from Go](manual::from_go).
//!
//! # Cargo features
//!
//! Both are off by default.
//!
//! - `pool` adds `Pool`, which reuses threads across blocks. Without it the crate
//!   forbids unsafe code.
//! - `tracing` runs every task in the caller's current span and dispatcher, and otherwise
//!   changes nothing of what is recorded.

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
    pub(crate) use crate::{self as from_go, self as pitfalls, self as recipes};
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
