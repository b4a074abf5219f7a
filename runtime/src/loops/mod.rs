//! A `for` entry: one task for each item.
//!
//! The `scheduler` runs the items, and returns their values in a `Vec`. Or their results go through
//! a `stream` to a consumer, which reads them as `results` and so holds the scheduler back. Those and
//! our two other `iterators` do not keep a loop waiting once it has stopped.

// Each imports only from those below it.
mod results;

#[doc(hidden)]
mod stream;

mod scheduler;

mod iterators;

pub use iterators::{Feeder, detached, worklist};
pub use results::Results;
pub(crate) use scheduler::run;
#[cfg(all(test, loom))]
pub(crate) use scheduler::{WorkerKind, Workers};
pub use stream::Order;
pub(crate) use stream::Stream;
