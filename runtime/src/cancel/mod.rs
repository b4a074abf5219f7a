//! Cancellation: the tree of tokens, their hooks and deadlines, and the current token of a thread.
//!
//! Cancellation is cooperative. Cancelling a token sets a reason, wakes sleeping threads and runs
//! hooks, but it does not stop any code by force.
//!
//! Cancellation passes only from a parent token to its children.

mod current;
mod deadline;
mod hook;
mod reason;
mod token;
mod tree;

pub(crate) use current::with_token;
pub use current::{checkpoint, is_cancelled, shield, sleep};
pub use deadline::time_left;
pub use hook::{CancelHook, on_cancel};
pub use reason::Cancelled;
pub(crate) use reason::Cause;
pub use token::CancelToken;
