//! A crew on scoped threads.

use std::io;
use std::panic::Location;
use std::sync::Arc;

use super::{Job, Lead, Need, Role, builder, roster::Roster};
use crate::sync::thread::{self, Scope, ScopedJoinHandle};

pub(super) struct Crew<'a> {
    pub(super) origin: &'a Location<'a>,
    pub(super) stack_size: Option<usize>,
    pub(super) need: Need,
    pub(super) job: &'a Job<'a>,
}

impl Crew<'_> {
    pub(super) fn run(&self, lead: &mut Lead<'_>) {
        thread::scope(|scope| {
            // Jobs do not unwind, so there is no panic to pass on.
            let roster =
                Arc::new(Roster::new(|helper: ScopedJoinHandle<'_, ()>| drop(helper.join())));
            lead(&mut |role| self.start(scope, &roster, role));
            // The scope's own join would not wait for thread-local destructors.
            roster.join_all();
        });
    }

    fn start<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        roster: &Arc<Roster<ScopedJoinHandle<'scope, ()>>>,
        role: Role,
    ) -> io::Result<()> {
        let shared = Arc::clone(roster);
        let builder = builder(self.name(), self.stack_size);
        roster.enrol(self.need, |key| {
            builder.spawn_scoped(scope, move || {
                (self.job)(role, &mut |role| self.start(scope, &shared, role));
                shared.leave(key);
            })
        })
    }

    /// `file.rs:line` in the 15 bytes that Linux keeps, where the stem is what gives way.
    fn name(&self) -> String {
        let file = self.origin.file().rsplit(['/', '\\']).next().unwrap_or_default();
        let stem = file.strip_suffix(".rs").unwrap_or(file);
        let extension = &file[stem.len()..];
        let rest = format!("{extension}:{}", self.origin.line());
        let mut short = stem.to_owned();
        while short.len() + rest.len() > 15 && !short.is_empty() {
            short.pop();
        }
        short + &rest
    }
}
