//! A `for` entry: one task for each item.
//!
//! Threads take turns at the iterator, one item at a time, and grow in number only while
//! none is free. A loop stops by looking at its block before each item, so it never
//! leaves an item that it has taken unrun.

mod ordered;
mod scheduler;
mod staff;
mod worklist;

pub(crate) use scheduler::run;
#[cfg(all(test, loom))]
pub(crate) use staff::Staff;
pub use worklist::{Feeder, worklist};
