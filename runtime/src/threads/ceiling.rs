//! The ceilings on the number of threads, which all the blocks and pools of a process share.
//!
//! There are two counts, because an idle thread of a pool uses the resources of a thread, but must
//! not keep a loop from growing:
//!
//! - The *threads* are all the threads that this crate has started. A thread counts until it has
//!   been joined, because it keeps its stack until then.
//! - The *helpers* are the threads that belong to a block. A scoped thread is a helper until it has
//!   been joined, and a pool's thread is a helper while it has a job.

use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// tracing-subscriber panics above 4,096 threads. This ceiling leaves room for as many threads
/// again, such as one required thread for each helper, or the idle threads of one pool.
const HELPERS_WITHOUT_LIMIT: usize = 2_000;
/// This ceiling leaves room below `MAX_THREADS` for the required threads of nested blocks.
const HELPERS_WITH_LIMIT: usize = 10_000;
/// A thread uses four memory mappings, and Linux allows a process 65,530 mappings unless the system
/// has raised that limit. The standard library aborts the process if a new thread runs out of them.
const MAX_THREADS: usize = 15_000;

static THREADS: AtomicUsize = AtomicUsize::new(0);
static HELPERS: AtomicUsize = AtomicUsize::new(0);

/// What a helper is for, which decides its ceiling.
#[derive(Clone, Copy)]
pub(crate) enum Need {
    /// The block could hang without the helper.
    Required,
    LoopWithLimit,
    LoopWithoutLimit,
}

/// Counts one thread or one helper until this guard is dropped.
pub(crate) struct Counted(&'static AtomicUsize);

impl Counted {
    fn below(count: &'static AtomicUsize, ceiling: usize) -> Option<Self> {
        count.fetch_update(Relaxed, Relaxed, |old| (old < ceiling).then_some(old + 1)).ok()?;
        Some(Self(count))
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Relaxed);
    }
}

/// Counts a thread that is about to be started. The error's message is written for the user.
pub(crate) fn count_thread() -> io::Result<Counted> {
    Counted::below(&THREADS, MAX_THREADS).ok_or_else(|| {
        io::Error::other(format!(
            "concurrent-block has reached its ceiling of {MAX_THREADS} threads in this process; \
             set a lower `limit` on the outer loop, or replace recursion with a `worklist`"
        ))
    })
}

/// Counts a helper that is about to get its job. A required helper is never refused here.
pub(super) fn count_helper(need: Need) -> io::Result<Counted> {
    let ceiling = match need {
        Need::Required => usize::MAX,
        Need::LoopWithLimit => HELPERS_WITH_LIMIT,
        Need::LoopWithoutLimit => HELPERS_WITHOUT_LIMIT,
    };
    Counted::below(&HELPERS, ceiling).ok_or(io::ErrorKind::QuotaExceeded.into())
}

/// Whether a pool may keep an idle thread. Idle threads must not use up `MAX_THREADS`.
#[cfg(feature = "pool")]
pub(super) fn has_room_for_idle_threads() -> bool {
    THREADS.load(Relaxed) <= HELPERS_WITH_LIMIT
}
