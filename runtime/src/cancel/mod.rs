//! Cancellation: a tree of tokens, the hooks that listen to them, and the token that is
//! current on a thread.
//!
//! It is cooperative: cancelling sets a reason, wakes sleepers and runs hooks, and stops
//! nothing by force. It flows only from parent to child, and locks are taken in that
//! order too. No user code runs under one.

mod current;
mod deadline;
mod hook;
mod reason;
mod token;

pub(crate) use current::with_token;
pub use current::{checkpoint, is_cancelled, shield, sleep};
pub use deadline::time_left;
pub use hook::{CancelHook, on_cancel};
pub use reason::Cancelled;
pub(crate) use reason::Cause;
pub use token::CancelToken;
