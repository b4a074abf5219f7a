//! The current token of a thread, which lets a task find its block's token without a parameter.

use std::cell::RefCell;
use std::mem::ManuallyDrop;
use std::sync::Arc;

use super::node::Node;
use crate::sync::thread_local;

thread_local! {
    /// The value is always `None` again when the thread ends, so it needs no destructor. Without a
    /// destructor, it stays usable from the destructors of other thread-locals.
    static CURRENT: RefCell<ManuallyDrop<Option<Arc<Node>>>> =
        const { RefCell::new(ManuallyDrop::new(None)) };
}

/// Calls `question` with the current token. `question` must not change the current token.
#[inline]
pub(super) fn read<T>(question: impl FnOnce(Option<&Arc<Node>>) -> T) -> T {
    CURRENT.with(|current| question(current.borrow().as_ref()))
}

pub(super) fn get() -> Option<Arc<Node>> {
    read(|node| node.cloned())
}

/// Runs `code` with `node` as the current token, and then restores the previous token.
pub(super) fn set_during<T>(node: Option<&Arc<Node>>, code: impl FnOnce() -> T) -> T {
    struct Restore(Option<Arc<Node>>);

    impl Drop for Restore {
        fn drop(&mut self) {
            replace(self.0.take());
        }
    }

    fn replace(node: Option<Arc<Node>>) -> Option<Arc<Node>> {
        CURRENT.with(|current| ManuallyDrop::into_inner(current.replace(ManuallyDrop::new(node))))
    }

    let _restore = Restore(replace(node.cloned()));
    code()
}
