//! Cancellation: the tree of tokens, their hooks and deadlines, and the current token of a thread.
//!
//! Cancellation is cooperative. Cancelling a token sets a reason, wakes sleeping threads and runs
//! hooks, but it does not stop any code by force. A cancellation passes only from a parent token to
//! its children.
//!
//! A token is a handle to a `Node`. Each file imports only from the files below it in this table.
//!
//! | File | Contents |
//! | --- | --- |
//! | `block_token` | `BlockToken`, the handle that a running block has. The rest of the crate uses it. |
//! | `functions` | `checkpoint` and the other public functions that use the current token. |
//! | `token` | `CancelToken`, the handle that users have. |
//! | `hook` | Cancels a node and runs its hooks. `CancelHook` keeps a listener registered. |
//! | `current` | The thread-local that holds the current token. |
//! | `deadline` | Finds a node's nearest deadline, and the time until that deadline. |
//! | `tree` | Spreads a cancellation from a node to its descendants. |
//! | `node` | The state that all the handles of one token share. |
//! | `reason` | Why a token was cancelled. |

mod block_token;
mod current;
mod deadline;
mod functions;
mod hook;
mod node;
mod reason;
mod token;
mod tree;

pub(crate) use block_token::{BlockToken, Links};
pub use functions::{checkpoint, is_cancelled, on_cancel, shield, sleep, time_left};
pub use hook::CancelHook;
pub use reason::Cancelled;
pub(crate) use reason::Cause;
pub use token::CancelToken;
