//! The crate's own iterators, `worklist` and `detached`.
//!
//! Both may have to wait for their next item. They wait through `cut`, which finds the loop that is
//! calling the iterator and ends the wait if that loop stops. A consumer's `Results` wait in the
//! same way.

mod cut;
mod detached;
mod worklist;

pub(super) use cut::{BoxedStopState, wait_for_next};
pub use detached::detached;
pub use worklist::{Feeder, worklist};
