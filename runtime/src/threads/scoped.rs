//! Runs helpers on scoped threads.

use std::io;
use std::panic::Location;
use std::sync::Arc;

use super::ceiling::{Counted, count_helper};
use super::{Job, Need, OwnerJob, Role, builder, handles::JoinHandles};
use crate::sync::thread::{self, Scope, ScopedJoinHandle};

/// The arguments of one call of `Supply::run_with_helpers`.
pub(super) struct Group<'a> {
    pub(super) origin: &'a Location<'a>,
    pub(super) stack_size: Option<usize>,
    pub(super) need: Need,
    pub(super) job: &'a Job<'a>,
}

/// A helper that has not been joined.
struct Helper<'scope> {
    handle: ScopedJoinHandle<'scope, ()>,
    _counted: Counted,
}

impl Group<'_> {
    pub(super) fn run(&self, owner_job: &mut OwnerJob<'_>) {
        thread::scope(|scope| {
            // Jobs do not unwind, so there is no panic to pass on.
            let handles =
                Arc::new(JoinHandles::new(|helper: Helper<'_>| drop(helper.handle.join())));
            owner_job(&mut |role| self.start(scope, &handles, role));
            // The scope's own join would not wait for thread-local destructors.
            handles.join_all();
        });
    }

    fn start<'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        handles: &Arc<JoinHandles<Helper<'scope>>>,
        role: Role,
    ) -> io::Result<()> {
        let counted = count_helper(self.need)?;
        let shared = Arc::clone(handles);
        let builder = builder(self.name(), self.stack_size);
        handles.spawn(|key| {
            let handle = builder.spawn_scoped(scope, move || {
                (self.job)(role, &mut |role| self.start(scope, &shared, role));
                shared.before_exit(key);
            })?;
            Ok(Helper { handle, _counted: counted })
        })
    }

    /// The thread name, `file.rs:line`. Linux keeps only 15 bytes of a name, so a long file stem is
    /// shortened.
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
