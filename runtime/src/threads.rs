//! The one place where a block gets its threads.

use std::io;
use std::panic::{self, Location};

use crate::options::Settings;
use crate::sync::thread::{self, Scope, ScopedJoinHandle};

/// Starts a helper that runs the crew's job in the given role.
pub(crate) type Start<'a> = dyn FnMut(usize) -> io::Result<()> + 'a;

/// What helpers run: it gets its role, may start more helpers, and does not unwind.
pub(crate) type Job<'a> = dyn Fn(usize, &mut Start<'_>) + Sync + 'a;

/// What the thread that forms a crew runs.
pub(crate) type Lead<'a> = dyn FnMut(&mut Start<'_>) + 'a;

/// Whether the caller's stack is good enough for a task.
pub(crate) fn caller_may_run(settings: &Settings<'_>) -> bool {
    #[cfg(feature = "pool")]
    if let Some(pool) = settings.pool {
        return pool.caller_may_run();
    }
    settings.stack_size.is_none()
}

/// Runs `lead` here, then waits for every helper that it started, and every helper
/// that those started.
pub(crate) fn crew(
    settings: &Settings<'_>,
    block: &Location<'_>,
    job: &Job<'_>,
    lead: &mut Lead<'_>,
) {
    #[cfg(feature = "pool")]
    if let Some(pool) = settings.pool {
        return pool.crew(job, lead);
    }
    let crew = Crew { stack_size: settings.stack_size, block, job };
    thread::scope(|scope| {
        // The scope's own join would not wait for thread-local destructors.
        let Helpers(mut helpers) = crew.run(scope, lead);
        while let Some(helper) = helpers.pop() {
            match helper.join() {
                Ok(Helpers(more)) => helpers.extend(more),
                Err(payload) => panic::resume_unwind(payload),
            }
        }
    });
}

struct Crew<'a> {
    stack_size: Option<usize>,
    block: &'a Location<'a>,
    job: &'a Job<'a>,
}

/// The helpers that one thread started. Each returns its own, so the handles reach
/// the lead with no lock.
struct Helpers<'scope>(Vec<ScopedJoinHandle<'scope, Helpers<'scope>>>);

impl Crew<'_> {
    fn run<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        code: &mut Lead<'_>,
    ) -> Helpers<'scope> {
        let mut helpers = Vec::new();
        code(&mut |role| {
            let help = move || self.run(scope, &mut |start| (self.job)(role, start));
            helpers.push(builder(self.name(), self.stack_size).spawn_scoped(scope, help)?);
            Ok(())
        });
        Helpers(helpers)
    }

    /// Leaves out the directory, since Linux shows debuggers only 15 bytes.
    fn name(&self) -> String {
        let file = self.block.file().rsplit(['/', '\\']).next().unwrap_or_default();
        format!("{file}:{}", self.block.line())
    }
}

pub(crate) fn builder(name: String, stack_size: Option<usize>) -> thread::Builder {
    let builder = thread::Builder::new().name(name);
    match stack_size {
        Some(bytes) => builder.stack_size(bytes),
        None => builder,
    }
}
