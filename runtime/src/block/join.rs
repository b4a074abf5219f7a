//! The join: start every entry, wait for them all, settle the outcome.

use std::panic::{self, Location};
use std::time::Instant;

use super::{Block, Context, Settings, Slot};
use crate::cancel::{Cancelled, Cause, with_token};
use crate::sync::Signal;
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::threads::Need;

/// An entry or a consumer as the join sees it, so that blocks share one copy of the join.
pub trait Run<E, W> {
    fn location(&self) -> &'static Location<'static>;
    /// Runs it and reports how it went. Never unwinds.
    fn run(&self, context: &Context<'_, E, W>);
    /// Drops the closure or the value. Never unwinds.
    fn discard(&self, block: &Block<'_>);
}

/// What a block runs.
pub(crate) struct Parts<'a, E, W> {
    pub(crate) entries: &'a [&'a (dyn Run<E, W> + Sync)],
    /// Never leaves the caller's thread.
    pub(crate) consumer: Option<&'a dyn Run<E, W>>,
}

/// Runs a block. On return `slot` holds its outcome, and if that is no failure,
/// every part holds its value. `into_error` is there if the block can be interrupted.
#[track_caller]
pub(crate) fn join<E: Send, W: Send>(
    slot: &Slot<E, W>,
    settings: Settings<'_>,
    into_error: Option<fn(Cancelled) -> E>,
    parts: &Parts<'_, E, W>,
) {
    let entries = parts.entries;
    let running = Block::new(settings, entries.len() > 1 || parts.consumer.is_some());
    let block = &running;
    let context = |entry: usize| Context {
        block,
        slot,
        entry,
        location: entries[entry].location(),
        into_error,
    };

    run_parts(block, parts, &context);

    // Work skipped for a cancellation is one more failure, and the last in time.
    if let Some((entry, item)) = block.skipped() {
        let context = context(entry);
        context.task(item, || context.interruption().map_or(Ok(()), Err));
    }

    // What is not returned is dropped now. Left to the caller, a destructor that
    // panics could meet a resumed panic, and abort.
    if slot.has_failure() || block.has(Cause::PANIC) {
        entries.iter().for_each(|entry| entry.discard(block));
        parts.consumer.inspect(|consumer| consumer.discard(block));
    }
    slot.discard_losers(block);

    match running.end().map(|payload| payload.downcast::<Refused>()) {
        None => {}
        Some(Ok(refused)) => panic!("could not start a thread for {}", refused.0),
        Some(Err(payload)) => panic::resume_unwind(payload),
    }
}

/// Holds the place of the panic for a refused thread, which must wait for the join but come
/// before any that it causes. It says what the thread was for, and the system's error.
struct Refused(String);

/// Runs every part at once and waits. If a thread is refused, discards the parts not
/// started, since the others may wait for them.
fn run_parts<'a, E, W>(
    block: &Block<'_>,
    &Parts { entries, consumer }: &Parts<'_, E, W>,
    context: &(dyn Fn(usize) -> Context<'a, E, W> + Sync),
) {
    let timer = block.settings.timeout.map(|timeout| (timeout, Instant::now(), Signal::default()));
    if block.settings.timeout.is_some_and(|timeout| timeout.is_zero()) {
        block.cancel(Cancelled::TimedOut, Cause::OUTSIDE);
    }
    // With neither `timeout` nor `cancel` a block has no error to return, and skips nothing.
    if block.has(Cause::OUTSIDE) && block.settings.is_interruptible() {
        return block.skip(0, None);
    }

    let running = AtomicUsize::new(entries.len() + usize::from(consumer.is_some()));
    let run = |part: &dyn Run<E, W>, entry: usize| {
        part.run(&context(entry));
        let timer = timer.as_ref().filter(|_| running.fetch_sub(1, Relaxed) == 1);
        timer.inspect(|(.., all_done)| all_done.wake());
    };
    let keep_time = || {
        let Some((timeout, since, all_done)) = &timer else { return };
        let _woken = block.token.wakes(all_done);
        let is_over = || running.load(Relaxed) == 0 || block.has(Cause::SUCCESS | Cause::PANIC);
        if !all_done.wait(timeout.saturating_sub(since.elapsed()), is_over) {
            block.cancel(Cancelled::TimedOut, Cause::OUTSIDE);
        }
    };
    // A role is an entry's index, or after those the timer's.
    let play = |role: usize| entries.get(role).map_or_else(keep_time, |entry| run(*entry, role));
    let roles = 0..entries.len() + usize::from(timer.is_some());

    // The caller is the consumer or the timer. With neither it runs the first entry, if its
    // stack will do.
    let own = match (consumer, &timer) {
        (Some(_), _) => None,
        (None, Some(_)) => Some(entries.len()),
        (None, None) => block.settings.threads.lead_may_run().then_some(0),
    };
    // A lone entry on the caller needs no crew.
    if roles.len() == 1 && own.is_some() {
        return with_token(Some(&block.token), || play(0));
    }
    let need = |role: usize| match (consumer, &timer) {
        _ if entries.len() > 1 => "an entry",
        (Some(_), _) if role == 0 => "a loop with a consumer",
        (_, Some(_)) => "a block with `timeout`",
        _ => "a block with `stack_size`",
    };
    block.crew(Need::Required, &|role, _| play(role), &mut |start| {
        for role in roles.clone().filter(|role| Some(*role) != own) {
            if let Err(error) = start(role) {
                block.keep_panic(Box::new(Refused(format!("{}: {error}", need(role)))));
                let unstarted =
                    own.into_iter().chain(role..roles.end).filter_map(|role| entries.get(role));
                unstarted.for_each(|entry| entry.discard(block));
                consumer.inspect(|consumer| consumer.discard(block));
                return;
            }
        }
        own.into_iter().for_each(play);
        consumer.inspect(|consumer| run(*consumer, 0));
    });
}
