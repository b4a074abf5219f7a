//! Our own iterators: `worklist` and `detached`.
//!
//! Each may have to wait for its next item. It does so through `reader`, which finds the loop that
//! is calling, and ends the wait if that stops. A consumer's results wait in the same way.

mod detached;
mod reader;
mod worklist;

pub use detached::detached;
pub(super) use reader::{Lent, read};
pub use worklist::{Feeder, worklist};
