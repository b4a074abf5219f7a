//! Cancellation: a tree of tokens, the hooks that listen to them, and the token that is
//! current on a thread.
//!
//! It is cooperative: cancelling sets a reason, wakes sleepers and runs hooks, and stops
//! nothing by force. It flows only from parent to child, and locks are taken in that
//! order too. No user code runs under one.

mod current;
mod hook;
mod reason;
mod token;

pub(crate) use current::with_token;
pub use current::{checkpoint, is_cancelled, on_cancel, shield, sleep};
pub use hook::CancelHook;
pub use reason::Cancelled;
pub use token::CancelToken;
pub(crate) use token::Owner;
