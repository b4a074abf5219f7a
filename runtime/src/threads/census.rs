//! The count of the live threads that this crate has started.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// A default Linux aborts a process at about 16,000 threads, as each takes four of its
/// 65,530 mappings.
const CEILING: usize = 10_000;

static THREADS: AtomicUsize = AtomicUsize::new(0);

/// Whether a crew can do without a helper.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// It could hang without one, so the ceiling does not apply.
    Required,
    Optional,
}

/// One thread's place in the count. The thread holds it until it ends.
pub(super) struct Counted(());

impl Counted {
    pub(super) fn new(need: Need) -> io::Result<Self> {
        let add = |count: usize| (need == Need::Required || count < CEILING).then_some(count + 1);
        let added = THREADS.fetch_update(Relaxed, Relaxed, add);
        added.map(|_| Self(())).map_err(|_| io::ErrorKind::WouldBlock.into())
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        THREADS.fetch_sub(1, Relaxed);
    }
}
