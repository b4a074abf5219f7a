//! Where threads come from: a scope, or a pool.
//!
//! A *crew* is a *lead*, which is the thread that forms it, and any number of *helpers*
//! that run one borrowed *job*, each in a *role*. The lead does not leave before
//! every helper is done, which is why the job may borrow. Nothing here is interrupted.

mod handles;
mod parked;
#[cfg(feature = "pool")]
mod pool;
mod scoped;
#[cfg(feature = "tracing")]
pub(crate) mod spans;

use std::{io, panic::Location};

use crate::sync::thread;
#[cfg(all(test, loom))]
pub(crate) use handles::JoinHandles;
pub(crate) use handles::Need;
pub(crate) use parked::{ParkedThreads, Unparker};
#[cfg(feature = "pool")]
pub use pool::Pool;

/// What a helper is started for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Role {
    /// Runs tasks: those of the block's entry with this index. A loop's workers all have 0.
    Worker(usize),
    /// Only waits for its moment: a block's timer, or a loop's closer.
    Watcher,
}

/// Starts a helper that runs the crew's job in the given role.
pub(crate) type Start<'a> = dyn FnMut(Role) -> io::Result<()> + 'a;

/// What helpers run: it gets its role, may start more helpers, and does not unwind.
pub(crate) type Job<'a> = dyn Fn(Role, &mut Start<'_>) + Sync + 'a;

/// What the lead runs.
pub(crate) type OwnerJob<'a> = dyn FnMut(&mut Start<'_>) + 'a;

/// Where a crew gets its helpers.
#[derive(Clone, Copy)]
pub(crate) enum Supply<'a> {
    /// New threads, named after `origin`.
    Scope { origin: &'a Location<'a>, stack_size: Option<usize> },
    #[cfg(feature = "pool")]
    Pool(&'a Pool),
}

impl Supply<'_> {
    /// Whether any thread's stack is good enough for the job.
    pub(crate) fn owner_may_run_job(self) -> bool {
        match self {
            Self::Scope { stack_size, .. } => stack_size.is_none(),
            #[cfg(feature = "pool")]
            Self::Pool(pool) => pool.owner_may_run_job(),
        }
    }

    /// Runs `lead` here, then waits for every helper that it started, and every helper
    /// that those started.
    pub(crate) fn run_with_helpers(self, need: Need, job: &Job<'_>, owner_job: &mut OwnerJob<'_>) {
        match self {
            Self::Scope { origin, stack_size } => {
                scoped::Group { origin, stack_size, need, job }.run(owner_job)
            }
            #[cfg(feature = "pool")]
            Self::Pool(pool) => pool.run_with_helpers(need, job, owner_job),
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
