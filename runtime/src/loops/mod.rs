//! A `for` entry: one task for each item.
//!
//! Threads take turns at the iterator, one item at a time, and grow in number only while
//! none is free. A loop stops by looking at its block before each item, so it never
//! leaves an item that it has taken unrun.
//!
//! There is one scheduler, and two places for what the items give. Values go into a `Vec`
//! (`ordered`). Or results go through a `stream` to a consumer, and a `window` then holds the
//! scheduler back.
//!
//! Three iterators are our own: `worklist`, `results` and `detached`. Each finds the loop that
//! calls it through `reader`, and does not keep it waiting once it has stopped.

mod detached;
mod ordered;
mod patience;
mod reader;
mod results;
mod scheduler;
mod source;
mod staff;
#[doc(hidden)]
mod stream;
mod window;
mod worklist;

pub use detached::detached;
pub use results::Results;
pub(crate) use scheduler::run;
#[cfg(all(test, loom))]
pub(crate) use staff::Staff;
pub(crate) use stream::Stream;
pub use worklist::{Feeder, worklist};
