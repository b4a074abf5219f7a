//! Runs one block. This module is the core of the crate, so start reading here.
//!
//! 1. [`join()`] starts every entry.
//! 2. Each entry runs its tasks through a [`Context`], which passes a task's error to the [`Slot`].
//! 3. The slot stores the error, and only then cancels the [`Block`]. So an error that results from
//!    the cancellation can never be stored before the error that caused it.
//! 4. When every thread is done, `join` drops the values that will not be returned.
//! 5. If there was a panic, `join` resumes it. Otherwise the slot holds the block's outcome.

mod errors;
mod join;
#[doc(hidden)]
mod slot;
mod state;
mod task;
mod timer;

pub use errors::{Errors, Failure};
pub(crate) use join::{Run, join};
pub use slot::Slot;
pub(crate) use slot::{NoRace, Winner};
pub(crate) use state::{Block, Place, Settings};
pub(crate) use task::Context;
