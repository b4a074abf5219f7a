//! A loop's results on their way to its consumer.

use std::collections::VecDeque;
use std::mem;
use std::task::Poll;
use std::time::Duration;

use super::scheduler::{self, limit};
use super::window::Window;
use crate::block::{Block, Cause, Context};
use crate::cancel::Cancelled;
use crate::sync::{Mutex, MutexGuard, lock, yield_until};

/// Workers put results in and never wait to, as the window has made room before they took
/// the item. Whoever waits does so in [`Block::wait`], so that a cancellation wakes them.
pub struct Stream<T, E> {
    in_order: bool,
    window: Window,
    /// Is not held while the block is woken, nor while a result is dropped.
    state: Mutex<State<T, E>>,
}

struct State<T, E> {
    /// The results after the first `handed`, with `None` for an item that is still running.
    results: VecDeque<Option<Result<T, E>>>,
    handed: usize,
    phase: Phase,
    /// Whether the consumer may be asleep.
    is_awaited: bool,
    /// Whether the consumer has returned, or will not be called.
    is_abandoned: bool,
}

#[derive(PartialEq)]
enum Phase {
    /// The loop has no iterator yet.
    Starting,
    Running,
    Ended,
}

impl<T, E> Stream<T, E> {
    pub(crate) fn new(in_order: bool) -> Self {
        let state = State {
            results: VecDeque::new(),
            handed: 0,
            phase: Phase::Starting,
            is_awaited: false,
            is_abandoned: false,
        };
        Self { in_order, window: Window::shut(), state: Mutex::new(state) }
    }

    /// The loop's side: runs `task` for each item.
    pub(crate) fn produce<I: Iterator + Send, W>(
        &self,
        context: &Context<'_, E, W>,
        items: I,
        task: impl Fn(I::Item) -> Result<T, E> + Sync,
    ) where
        Self: Sync,
    {
        let (block, limit) = (context.block, limit(context.block));
        let buffer = block.settings.buffer.unwrap_or(limit.saturating_mul(4));
        self.window.open(limit.saturating_add(buffer));
        self.enter(Phase::Running, block);

        let run = |index: usize, item: I::Item| -> Option<()> {
            self.put(self.in_order.then_some(index), block.catch(|| task(item))?, block);
            None
        };
        let (_, skipped) = scheduler::run(block, items, Some(&self.window), &run);

        if let Some(error) = skipped.and_then(|_| context.interruption()) {
            self.put(None, Err(error), block);
        }
        self.enter(Phase::Ended, block);
    }

    fn enter(&self, phase: Phase, block: &Block<'_>) {
        let mut state = lock(&self.state);
        state.phase = phase;
        wake_consumer(state, block);
    }

    /// Without an `index`, the result goes last.
    fn put(&self, index: Option<usize>, result: Result<T, E>, block: &Block<'_>) {
        let mut state = lock(&self.state);
        if state.is_abandoned {
            drop(state);
            return block.discard([result]);
        }
        let offset = index.map_or(state.results.len(), |index| index - state.handed);
        if offset >= state.results.len() {
            state.results.resize_with(offset + 1, || None);
        }
        state.results[offset] = Some(result);
        if offset == 0 {
            wake_consumer(state, block);
        }
    }

    /// The consumer's side: runs `consumer` once the loop has an iterator, and then stops
    /// the loop.
    pub(crate) fn consume<R, W>(
        &self,
        context: &Context<'_, E, W>,
        consumer: impl FnOnce() -> Result<R, E>,
    ) -> Option<R> {
        let block = context.block;
        let has_started = |state: &State<T, E>| state.phase != Phase::Starting;
        self.wait(block, &|state| has_started(state) || block.has(Cause::Error));
        if !has_started(&lock(&self.state)) {
            block.discard([consumer]);
            return None;
        }
        let value = context.task(None, consumer);
        if value.is_some() && lock(&self.state).phase != Phase::Ended {
            block.cancel(Cancelled::NotNeeded, Cause::Success);
        }
        self.abandon(block);
        value
    }

    /// The next result, or `None` after the last. `Pending` means that it will never come,
    /// because of a panic.
    pub(super) fn next(&self, block: &Block<'_>) -> Poll<Option<Result<T, E>>> {
        let mut state = lock(&self.state);
        if !state.is_due() {
            drop(state);
            self.wait(block, &|state| state.is_due() || state.phase == Phase::Ended);
            state = lock(&self.state);
        }
        if !state.is_due() {
            return if block.has(Cause::Panic) { Poll::Pending } else { Poll::Ready(None) };
        }
        let result = state.results.pop_front().flatten();
        state.handed += 1;
        drop(state);
        self.window.leave(block);
        Poll::Ready(result)
    }

    /// Waits until `is_ready` holds or the block has panicked.
    fn wait(&self, block: &Block<'_>, is_ready: &dyn Fn(&State<T, E>) -> bool) {
        if yield_until(|| is_ready(&lock(&self.state))) {
            return;
        }
        block.wait(Duration::MAX, &|| {
            let mut state = lock(&self.state);
            state.is_awaited = !is_ready(&state) && !block.has(Cause::Panic);
            !state.is_awaited
        });
    }

    /// Drops the unread results, and each later one as it comes. That cannot wait for the
    /// join: one may hold a feeder or a sender that the loop is waiting for.
    pub(crate) fn abandon(&self, block: &Block<'_>) {
        let mut state = lock(&self.state);
        state.is_abandoned = true;
        let unread = mem::take(&mut state.results);
        drop(state);
        block.discard(unread);
    }
}

impl<T, E> State<T, E> {
    fn is_due(&self) -> bool {
        matches!(self.results.front(), Some(Some(_)))
    }
}

fn wake_consumer<T, E>(mut state: MutexGuard<'_, State<T, E>>, block: &Block<'_>) {
    if mem::take(&mut state.is_awaited) {
        drop(state);
        block.wake();
    }
}
