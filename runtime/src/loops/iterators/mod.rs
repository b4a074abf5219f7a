//! Our own iterators: `worklist` and `detached`.
//!
//! Each may have to wait for its next item. It does so through `reader`, which finds the loop that
//! is calling, and ends the wait if that stops. A consumer's results wait in the same way.

mod cut;
mod detached;
mod worklist;

pub(super) use cut::{BoxedStopState, wait_for_next};
pub use detached::detached;
pub use worklist::{Feeder, worklist};
