//! The join: start every entry, wait for them all, settle the outcome.

use std::io;
use std::panic::{self, Location};
use std::time::Instant;

use super::{Block, Cause, Context, Settings, Slot};
use crate::cancel::Cancelled;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::lock;
use crate::threads::Need;

/// An entry as the join sees it, so that blocks share one copy of the join.
pub trait Run<E, W>: Sync {
    fn location(&self) -> &'static Location<'static>;
    /// Runs the entry and reports how it went. Never unwinds.
    fn run(&self, context: &Context<'_, E, W>);
    /// Drops the closure or the value. Never unwinds.
    fn discard(&self, block: &Block<'_>);
}

/// Runs a block. On return `slot` holds its outcome, and if that is no failure,
/// every entry holds its value. `into_error` is there if the block can be interrupted.
#[track_caller]
pub(crate) fn join<E: Send, W: Send>(
    slot: &Slot<E, W>,
    settings: Settings<'_>,
    into_error: Option<fn(Cancelled) -> E>,
    entries: &[&dyn Run<E, W>],
) {
    let running = Block::new(settings, entries.len());
    let block = &running;
    let context = |entry: usize| {
        let location = entries[entry].location();
        Context { block, slot, entry, location }
    };
    let run = |entry: usize| entries[entry].run(&context(entry));
    let discard = |entry: usize| entries[entry].discard(block);

    let started = run_entries(block, &run, &discard);

    // Work skipped for a cancellation is one more failure, and the last in time.
    let skipped = *lock(&block.skipped);
    if let (Some((entry, item)), Some(into_error), Err(reason)) =
        (skipped, into_error, block.token.checkpoint())
    {
        context(entry).task(item, || Err::<(), E>(into_error(reason)));
    }

    // What is not returned is dropped now. Left to the caller, a destructor that
    // panics could meet a resumed panic, and abort.
    if slot.has_failure() || block.has(Cause::Panic) {
        (0..entries.len()).for_each(discard);
    }
    slot.discard_losers(block);

    match (running.end(), started) {
        (None, _) => {}
        (Some(payload), Err(error)) if payload.is::<Refused>() => {
            panic!("could not start a thread for an entry: {error}")
        }
        (Some(payload), _) => panic::resume_unwind(payload),
    }
}

/// Holds the place of the panic for a refused thread, which must wait for the
/// join but come before any that it causes.
struct Refused;

/// Calls `run` for every entry at once and waits. If a thread is refused, calls
/// `discard` for the entries not started, since the others may wait for them.
fn run_entries(
    block: &Block<'_>,
    run: &(dyn Fn(usize) + Sync),
    discard: &dyn Fn(usize),
) -> io::Result<()> {
    let timer = block.settings.timeout.map(|timeout| (timeout, Instant::now()));
    if timer.is_some_and(|(timeout, _)| timeout.is_zero()) {
        block.cancel(Cancelled::TimedOut, Cause::Outside);
    }
    if block.is_interrupted() {
        block.skip(0, None);
        return Ok(());
    }

    // The caller runs the first entry, unless its stack will not do or it has to
    // keep time.
    let on_caller = usize::from(timer.is_none() && block.settings.threads.lead_may_run());
    let running = AtomicUsize::new(block.entries);
    let mut started = Ok(());
    block.crew(
        Need::Required,
        &|entry, _| {
            run(entry);
            if timer.is_some() && running.fetch_sub(1, Relaxed) == 1 {
                block.wake();
            }
        },
        &mut |start| {
            for entry in on_caller..block.entries {
                started = start(entry);
                if started.is_err() {
                    block.keep_panic(Box::new(Refused));
                    (0..on_caller).chain(entry..block.entries).for_each(discard);
                    return;
                }
            }
            (0..on_caller).for_each(run);
            if let Some((timeout, since)) = timer {
                let left = timeout.saturating_sub(since.elapsed());
                if !block.wait(left, &|| running.load(Relaxed) == 0 || block.is_decided()) {
                    block.cancel(Cancelled::TimedOut, Cause::Outside);
                }
            }
        },
    );
    started
}
