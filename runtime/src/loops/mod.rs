//! Runs a `for` entry, which has one task for each item.
//!
//! - `scheduler` runs the items, and returns their values in a `Vec`.
//! - `stream` is used when the block has a consumer. It queues the results for the consumer, and
//!   makes the scheduler wait when the consumer is too far behind.
//! - `results` is the iterator through which the consumer reads that queue.
//! - `iterators` has `worklist` and `detached`. Like `Results`, these iterators can block, but they
//!   do not keep a loop waiting after the loop has stopped.
//! - `backoff` has the short waits that save a thread from going to sleep for each item.

// Each module imports only from the modules that are listed after it.
mod results;

#[doc(hidden)]
mod stream;

mod scheduler;

mod iterators;

mod backoff;

pub use iterators::{Feeder, detached, worklist};
pub use results::Results;
pub(crate) use scheduler::run;
#[cfg(all(test, loom))]
pub(crate) use scheduler::{WorkerKind, Workers};
pub use stream::Order;
pub(crate) use stream::Stream;
