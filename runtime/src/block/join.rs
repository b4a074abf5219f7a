//! The join, which starts every entry, waits for all of them, and completes the block's outcome.

use std::io;
use std::panic::{self, Location};
use std::time::Duration;

use super::state::Place;
use super::timer::Timer;
use super::{Block, Context, Settings, Slot};
use crate::cancel::{Cancelled, Cause};
use crate::threads::{Need, Role};

/// An entry or a consumer. The join uses it as a trait object, so that the compiler does not
/// generate a copy of the join for every block.
pub trait Run<E, W> {
    fn location(&self) -> &'static Location<'static>;
    /// Runs the user's code, and reports a failure to the slot. Never unwinds.
    fn run(&self, context: &Context<'_, E, W>);
    /// Drops the closure if it has not run, or else the value that it returned. Never unwinds.
    fn discard(&self, block: &Block<'_>);
}

type Entries<'a, E, W> = &'a [&'a (dyn Run<E, W> + Sync)];

/// A block's consumer, if it has one. The consumer always runs on the caller's thread.
type Consumer<'a, E, W> = Option<&'a dyn Run<E, W>>;

/// Runs all *parts* of a block, which are its entries and its consumer.
///
/// When this function returns, `slot` holds the outcome. If the outcome is not a failure, every
/// part holds its value. `into_error` is `Some` if the block is interruptible.
#[track_caller]
pub(crate) fn join<E: Send, W: Send>(
    slot: &Slot<E, W>,
    settings: Settings<'_>,
    into_error: Option<fn(Cancelled) -> E>,
    entries: Entries<'_, E, W>,
    consumer: Consumer<'_, E, W>,
) {
    let has_consumer = consumer.is_some();
    let parts = entries.len() + usize::from(has_consumer);
    let block = Block::new(settings, parts);
    let timer = block.settings.timeout.is_some().then(|| Timer::new(parts));
    let join = Join { block: &block, slot, into_error, entries, has_consumer, timer };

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
    has_consumer: bool,
    timer: Option<Timer>,
}

/// Records that a thread could not be started. The block must panic for that, but only after the
/// join. This value is stored as the block's panic payload until then, so that it comes before any
/// panic that results from the failure.
struct SpawnFailure {
    purpose: &'static str,
    error: io::Error,
}

impl<'a, E: Send, W: Send> Join<'a, E, W> {
    /// Returns `false` if the block is interruptible and is already cancelled. Any other block
    /// always starts, because it has no error with which to report skipped work.
    fn may_start(&self) -> bool {
        if self.block.settings.timeout == Some(Duration::ZERO) {
            self.block.cancel(Cancelled::TimedOut, Cause::OUTSIDE);
        }
        !(self.block.settings.is_interruptible() && self.block.has(Cause::OUTSIDE))
    }

    /// Runs every role on a thread of its own, and waits for all of them. The caller's thread takes
    /// one role if it can.
    fn run_parts(&self, consumer: Consumer<'_, E, W>) {
        let own = self.callers_role(consumer);
        // If the caller runs the only entry, the block needs no helper.
        if self.entries.len() == 1 && own == Some(Role::Worker(0)) {
            return self.block.token.as_current(|| self.run_role(Role::Worker(0)));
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

    /// One worker for each entry, and one watcher if the block has a timer.
    fn roles(&self) -> impl Iterator<Item = Role> {
        let workers = (0..self.entries.len()).map(Role::Worker);
        workers.chain(self.timer.is_some().then_some(Role::Watcher))
    }

    /// The role that the caller's thread takes.
    ///
    /// If there is a consumer, the caller runs the consumer and takes no role. Otherwise the caller
    /// runs the timer, if there is one. With neither, the caller runs the first entry, unless the
    /// tasks need a particular stack size.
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
            (Role::Worker(entry), _) => {
                self.run_part(self.entries[entry], entry);
                if self.has_consumer {
                    self.block.end_entry();
                }
            }
            (Role::Watcher, Some(timer)) => timer.cancel_at_deadline(self.block),
            (Role::Watcher, None) => unreachable!("only a timer needs a watcher"),
        }
    }

    /// Runs an entry or the consumer. For the consumer, `entry` is the index of its loop.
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

    /// Cancels the block when the thread for `failed_role` could not be started. It also drops the
    /// parts that have not started, because the running parts may be waiting for something that
    /// those parts own, such as a channel's sender.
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

    /// If a cancellation from outside made the block skip work, reports the reason as a failure.
    /// This happens after every task has ended, so any error of a task or a consumer comes first.
    fn report_skipped_work(&self) {
        let Some(place) = self.block.first_skipped() else { return };
        if let Some(error) = self.block.reason_as(self.into_error) {
            self.context(place.entry).task(place.item, || Err::<(), E>(error));
            self.slot.mark_skipped(place);
        }
    }

    /// Drops the values and errors that the block will not return. If they were left to the caller,
    /// a destructor could panic while the block's own panic is unwinding, which aborts the process.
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
