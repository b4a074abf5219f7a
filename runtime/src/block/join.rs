//! The join: start every entry, wait for them all, settle the outcome.

use std::io;
use std::panic::{self, Location};
use std::time::Duration;

use super::state::Place;
use super::timer::Timer;
use super::{Block, Context, Settings, Slot};
use crate::cancel::{Cancelled, Cause, with_token};
use crate::threads::{Need, Role};

/// An entry or a consumer as the join sees it, so that blocks share one copy of the join.
pub trait Run<E, W> {
    fn location(&self) -> &'static Location<'static>;
    /// Runs it and reports how it went. Never unwinds.
    fn run(&self, context: &Context<'_, E, W>);
    /// Drops the closure or the value. Never unwinds.
    fn discard(&self, block: &Block<'_>);
}

type Entries<'a, E, W> = &'a [&'a (dyn Run<E, W> + Sync)];

/// A block's consumer, if it has one. It never leaves the caller's thread.
type Consumer<'a, E, W> = Option<&'a dyn Run<E, W>>;

/// Runs a block, whose *parts* are its entries and its consumer. On return `slot` holds the outcome,
/// and if that is no failure, every part holds its value. `into_error` is there if the block can be
/// interrupted.
#[track_caller]
pub(crate) fn join<E: Send, W: Send>(
    slot: &Slot<E, W>,
    settings: Settings<'_>,
    into_error: Option<fn(Cancelled) -> E>,
    entries: Entries<'_, E, W>,
    consumer: Consumer<'_, E, W>,
) {
    let parts = entries.len() + usize::from(consumer.is_some());
    let block = Block::new(settings, parts);
    let timer = block.settings.timeout.is_some().then(|| Timer::new(parts));
    let join = Join { block: &block, slot, into_error, entries, timer };

    if join.may_start() {
        join.run_parts(consumer);
    } else {
        block.skip(Place { entry: 0, item: None });
    }
    join.report_skipped_work();
    join.discard_unreturned(consumer);

    if let Some(payload) = block.end() {
        match payload.downcast::<SpawnFailure>() {
            Ok(failure) => {
                panic!("could not start a thread for {}: {}", failure.purpose, failure.error)
            }
            Err(payload) => panic::resume_unwind(payload),
        }
    }
}

/// What the threads of one join share.
struct Join<'a, E, W> {
    block: &'a Block<'a>,
    slot: &'a Slot<E, W>,
    into_error: Option<fn(Cancelled) -> E>,
    entries: Entries<'a, E, W>,
    timer: Option<Timer>,
}

/// Holds the place of the panic for a refused thread, which must wait for the join but come
/// before any that it causes.
struct SpawnFailure {
    purpose: &'static str,
    error: io::Error,
}

impl<'a, E: Send, W: Send> Join<'a, E, W> {
    /// With neither `timeout` nor `cancel` a block has no error to return, and skips nothing.
    fn may_start(&self) -> bool {
        if self.block.settings.timeout == Some(Duration::ZERO) {
            self.block.cancel(Cancelled::TimedOut, Cause::OUTSIDE);
        }
        !(self.block.settings.is_interruptible() && self.block.has(Cause::OUTSIDE))
    }

    /// Gives every role a thread, the caller's among them, and waits for them all.
    fn run_parts(&self, consumer: Consumer<'_, E, W>) {
        let own = self.callers_role(consumer);
        // A lone entry on the caller needs no crew.
        if self.entries.len() == 1 && own == Some(Role::Worker(0)) {
            return with_token(Some(&self.block.token), || self.run_role(Role::Worker(0)));
        }
        self.block.run_with_helpers(Need::Required, &|role, _| self.run_role(role), &mut |start| {
            for role in self.roles().filter(|role| Some(*role) != own) {
                if let Err(error) = start(role) {
                    return self.handle_spawn_failure(role, error, consumer);
                }
            }
            if let Some(role) = own {
                self.run_role(role);
            }
            if let Some(consumer) = consumer {
                self.run_part(consumer, 0);
            }
        });
    }

    /// A worker for each entry, and a watcher for the timer.
    fn roles(&self) -> impl Iterator<Item = Role> {
        let workers = (0..self.entries.len()).map(Role::Worker);
        workers.chain(self.timer.is_some().then_some(Role::Watcher))
    }

    /// The caller runs the consumer or keeps time. With neither it runs the first entry, if its
    /// stack will do.
    fn callers_role(&self, consumer: Consumer<'_, E, W>) -> Option<Role> {
        if consumer.is_some() {
            None
        } else if self.timer.is_some() {
            Some(Role::Watcher)
        } else if self.block.settings.threads.owner_may_run_job() {
            Some(Role::Worker(0))
        } else {
            None
        }
    }

    fn run_role(&self, role: Role) {
        match (role, &self.timer) {
            (Role::Worker(entry), _) => self.run_part(self.entries[entry], entry),
            (Role::Watcher, Some(timer)) => timer.cancel_at_deadline(self.block),
            (Role::Watcher, None) => unreachable!("only a timer needs a watcher"),
        }
    }

    /// A consumer reports in the place of its loop's `entry`.
    fn run_part(&self, part: &dyn Run<E, W>, entry: usize) {
        part.run(&self.context(entry));
        if let Some(timer) = &self.timer {
            timer.part_ended();
        }
    }

    fn context(&self, entry: usize) -> Context<'a, E, W> {
        let location = self.entries[entry].location();
        Context { block: self.block, slot: self.slot, entry, location, into_error: self.into_error }
    }

    /// The thread for a role was `refused`. Discards the parts that have not started, since the
    /// others may wait for them.
    #[cold]
    fn handle_spawn_failure(
        &self,
        failed_role: Role,
        error: io::Error,
        consumer: Consumer<'_, E, W>,
    ) {
        let purpose = if self.entries.len() > 1 {
            "an entry"
        } else if consumer.is_some() && failed_role != Role::Watcher {
            "a loop with a consumer"
        } else if self.timer.is_some() {
            "a block with `timeout`"
        } else {
            "a block with `stack_size`"
        };
        self.block.keep_panic(Box::new(SpawnFailure { purpose, error }));

        let later = self.roles().skip_while(|role| *role != failed_role);
        for role in self.callers_role(consumer).into_iter().chain(later) {
            if let Role::Worker(entry) = role {
                self.entries[entry].discard(self.block);
            }
        }
        if let Some(consumer) = consumer {
            consumer.discard(self.block);
        }
    }

    /// Work that a cancellation has skipped is one more failure, and the last in time.
    fn report_skipped_work(&self) {
        let Some(Place { entry, item }) = self.block.first_skipped() else { return };
        let context = self.context(entry);
        if let Some(error) = context.interruption() {
            context.task(item, || Err::<(), E>(error));
        }
    }

    /// Drops what will not be returned. Left to the caller, a destructor that panics could meet a
    /// resumed panic, and abort.
    fn discard_unreturned(&self, consumer: Consumer<'_, E, W>) {
        if self.slot.has_failure() || self.block.has(Cause::PANIC) {
            for entry in self.entries {
                entry.discard(self.block);
            }
            if let Some(consumer) = consumer {
                consumer.discard(self.block);
            }
        }
        self.slot.discard_unreturned(self.block);
    }
}
