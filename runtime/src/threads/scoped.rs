//! A crew on scoped threads.

use std::panic::{self, Location};

use super::{Job, Lead, builder};
use crate::sync::thread::{self, Scope, ScopedJoinHandle};

pub(super) fn crew(
    origin: &Location<'_>,
    stack_size: Option<usize>,
    job: &Job<'_>,
    lead: &mut Lead<'_>,
) {
    let crew = Crew { stack_size, origin, job };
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
    origin: &'a Location<'a>,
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
        let file = self.origin.file().rsplit(['/', '\\']).next().unwrap_or_default();
        format!("{file}:{}", self.origin.line())
    }
}
