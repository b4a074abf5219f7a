//! A `for` entry: one task for each item.
//!
//! The `scheduler` runs the items, and returns their values in a `Vec`. Or their results go through
//! a `stream` to a consumer, which then holds the scheduler back. Three `iterators` are our own, and
//! do not keep a loop waiting once it has stopped.

mod iterators;
mod scheduler;
#[doc(hidden)]
mod stream;

pub use iterators::{Feeder, Results, detached, worklist};
pub(crate) use scheduler::run;
#[cfg(all(test, loom))]
pub(crate) use scheduler::{Staff, Worker};
pub use stream::Order;
pub(crate) use stream::Stream;
