//! Starts threads, either in a scope or on a pool, and waits for them.
//!
//! The one operation is [`Supply::run_with_helpers`]. The thread that calls it is the *owner*. The
//! owner starts any number of *helper* threads, and a helper can start more helpers. Every helper
//! runs the same closure, the *job*, and gets a [`Role`] that tells it what to do.
//!
//! The job can borrow from the owner's stack, because the owner does not return until every helper
//! is done. Cancellation does not interrupt anything in this module.

mod ceiling;
mod handles;
mod parked;
#[cfg(feature = "pool")]
mod pool;
mod scoped;
#[cfg(feature = "tracing")]
pub(crate) mod spans;

use std::{io, panic::Location};

use crate::sync::thread;
pub(crate) use ceiling::{Need, count_thread};
#[cfg(all(test, loom))]
pub(crate) use handles::JoinHandles;
pub(crate) use parked::{ParkedThreads, Unparker};
#[cfg(feature = "pool")]
pub use pool::Pool;

/// What a helper thread is started to do.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// Runs tasks. In a block, the number is the index of the entry to run. In a loop, the number
    /// is always 0.
    Worker(usize),
    /// Waits for one event. A block's watcher cancels the block at its deadline.
    /// A loop's watcher drops the iterator when the loop stops.
    Watcher,
}

/// Starts a helper that runs the job in the given role.
pub(crate) type Start<'a> = dyn FnMut(Role) -> io::Result<()> + 'a;

/// The closure that every helper runs. It gets the helper's role and a function that starts more
/// helpers. It must not unwind.
pub(crate) type Job<'a> = dyn Fn(Role, &mut Start<'_>) + Sync + 'a;

/// The closure that the owner runs. It gets a function that starts helpers.
pub(crate) type OwnerJob<'a> = dyn FnMut(&mut Start<'_>) + 'a;

/// Where helper threads come from.
#[derive(Clone, Copy)]
pub(crate) enum Supply<'a> {
    /// New scoped threads, which are named after the source location `origin`.
    Scope { origin: &'a Location<'a>, stack_size: Option<usize> },
    #[cfg(feature = "pool")]
    Pool(&'a Pool),
}

impl Supply<'_> {
    /// Whether the owner may run the job on its own thread. It may not if a stack size is set,
    /// because the owner's stack may be too small.
    pub(crate) fn owner_may_run_job(self) -> bool {
        match self {
            Self::Scope { stack_size, .. } => stack_size.is_none(),
            #[cfg(feature = "pool")]
            Self::Pool(pool) => pool.scheduler().owner_may_run_job(),
        }
    }

    /// Runs `owner_job` on this thread. Then waits for every helper, including the helpers that
    /// other helpers started.
    pub(crate) fn run_with_helpers(self, need: Need, job: &Job<'_>, owner_job: &mut OwnerJob<'_>) {
        match self {
            Self::Scope { origin, stack_size } => {
                scoped::Group { origin, stack_size, need, job }.run(owner_job)
            }
            #[cfg(feature = "pool")]
            Self::Pool(pool) => pool.scheduler().run_with_helpers(need, job, owner_job),
        }
    }
}

fn builder(name: String, stack_size: Option<usize>) -> thread::Builder {
    let builder = thread::Builder::new().name(name);
    match stack_size {
        Some(bytes) => builder.stack_size(bytes),
        None => builder,
    }
}
