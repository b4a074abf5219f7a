//! The heart: tasks report to a slot, and a join waits for them all.
//!
//! [`join`] starts every entry. Each runs its tasks through a [`Context`], which gives
//! an error to the [`Slot`]. The slot stores it and only then cancels the [`Block`], so
//! whatever the failure causes comes second. Once every thread is done, the join drops
//! what lost and resumes a panic, if there was one; else the slot holds the outcome.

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
