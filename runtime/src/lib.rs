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
//! | get the first success | [`race!`] |
//! | run work that finds more work | [`worklist`] |
//! | stop a block from outside | `timeout =`, or `cancel =` and a [`CancelToken`] |
//! | make a task stop early | [`checkpoint`], [`sleep`], [`on_cancel`] |
//!
//! # Cargo features
//!
//! Both are off by default.
//!
//! - `pool` adds `Pool`, which reuses threads across blocks. Without it the crate
//!   forbids unsafe code.
//! - `tracing` runs every task in the caller's current span and dispatcher.

#![cfg_attr(not(feature = "pool"), forbid(unsafe_code))]
#![deny(unsafe_code)]
#![warn(missing_docs)]

// Start here: tasks report to the slot, and the join runs them.
mod join;
#[doc(hidden)]
mod slot;

// What a block is made of.
mod block;
#[doc(hidden)]
mod entry;
mod loops;
#[doc(hidden)]
mod options;
mod ordered;
#[cfg(feature = "pool")]
mod pool;
mod threads;

// Cancellation.
mod cancelled;
mod current;
mod token;

// The rest of the public interface, and the types that guide the compiler.
mod bounds;
#[doc(hidden)]
mod convert;
mod errors;
mod macros;
mod worklist;

// Foundations.
mod sync;
mod unwind;

#[cfg(all(test, loom))]
#[path = "../model/mod.rs"]
mod model;

pub use cancelled::Cancelled;
pub use current::{checkpoint, is_cancelled, on_cancel, shield, sleep};
pub use errors::{Errors, Failure};
#[cfg(feature = "pool")]
pub use pool::Pool;
pub use token::{CancelHook, CancelToken};
pub use worklist::{Feeder, worklist};

/// What the expansion calls. It is no part of the public interface.
#[doc(hidden)]
pub mod __private {
    pub use crate::convert::Differs;
    pub use crate::entry::{Entry, each, items, loop_entry, task_entry};
    pub use crate::join::join;
    pub use crate::options::Options;
    pub use crate::slot::Slot;
    pub use concurrent_block_macros::{concurrent, race};
    pub use core::result::Result::{Err, Ok};
    pub use core::{convert::identity, panic::Location, unreachable};
}
