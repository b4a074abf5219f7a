//! Our own iterators: `worklist`, `results` and `detached`.
//!
//! Each may have to wait for its next item. It does so through `reader`, which finds the loop that
//! is calling, and ends the wait if that stops.

mod detached;
mod reader;
mod results;
mod worklist;

pub use detached::detached;
pub(super) use reader::{Lent, read};
pub use results::Results;
pub use worklist::{Feeder, worklist};
