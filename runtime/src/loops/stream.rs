//! A loop's results on their way to its consumer.
//!
//! The stream is a queue that the loop's tasks fill and the consumer empties. The scheduler's
//! [`Window`] bounds it.

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use super::iterators::wait_for_next;
use super::scheduler::{self, Window, limit};
use crate::block::{Block, Context};
use crate::cancel::{Cancelled, Cause};
use crate::sync::{Mutex, Signal, lock};

/// The order in which a consumer gets the results.
#[derive(Clone, Copy)]
pub enum Order {
    Input,
    Completion,
}

/// What a consumer that has waited gets.
pub(super) enum Next<T, E> {
    Result(Result<T, E>),
    /// There are no more, or a panic means that the next will never come.
    End,
}

/// Workers put results in and never wait to, as the window has made room before they took
/// the item.
pub struct Stream<T, E> {
    order: Order,
    window: Window,
    /// Is not held while a result is dropped.
    state: Mutex<State<T, E>>,
    /// Wakes the consumer.
    changed: Signal,
}

struct State<T, E> {
    /// The results after the first `handed`, with `None` for an item that is still running.
    results: VecDeque<Option<Result<T, E>>>,
    delivered: usize,
    phase: Phase,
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
    pub(crate) fn new(order: Order) -> Self {
        let state = State {
            results: VecDeque::new(),
            delivered: 0,
            phase: Phase::Starting,
            is_abandoned: false,
        };
        Self {
            order,
            window: Window::default(),
            state: Mutex::new(state),
            changed: Signal::default(),
        }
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
        let block = context.block;
        let limit = limit(block);
        let buffer = block.settings.buffer.unwrap_or(limit.saturating_mul(4));
        self.window.add_permits(limit.saturating_add(buffer));
        let _woken = block.token.wake_on_cancel(&self.window.has_room);
        self.set_phase(Phase::Running);

        let run = |index: usize, item: I::Item| -> Option<()> {
            let result = block.catch(|| task(item))?;
            match self.order {
                Order::Input => self.put(Some(index), result, block),
                Order::Completion => self.put(None, result, block),
            }
            None
        };
        let outcome = scheduler::run(block, items, Some(&self.window), &run);

        if outcome.first_skipped.is_some() {
            if let Some(error) = context.interruption() {
                self.put(None, Err(error), block);
            }
        }
        self.set_phase(Phase::Ended);
    }

    fn set_phase(&self, phase: Phase) {
        lock(&self.state).phase = phase;
        self.changed.wake();
    }

    /// Without an `index`, the result goes last.
    fn put(&self, index: Option<usize>, result: Result<T, E>, block: &Block<'_>) {
        let mut state = lock(&self.state);
        if state.is_abandoned {
            drop(state);
            block.discard([result]);
            return;
        }
        let offset = match index {
            Some(index) => index - state.delivered,
            None => state.results.len(),
        };
        if offset >= state.results.len() {
            state.results.resize_with(offset + 1, || None);
        }
        state.results[offset] = Some(result);
        drop(state);
        if offset == 0 {
            self.changed.wake();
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
        let _woken = block.token.wake_on_cancel(&self.changed);
        let has_started = || lock(&self.state).phase != Phase::Starting;
        let has_failed = || block.has(Cause::ERROR | Cause::PANIC);
        self.changed.wait(Duration::MAX, || has_started() || has_failed());
        if !has_started() {
            block.discard([consumer]);
            return None;
        }
        let value = context.task(None, consumer);
        if value.is_some() && lock(&self.state).phase != Phase::Ended {
            block.cancel(Cancelled::NotNeeded, Cause::SUCCESS);
        }
        self.abandon(block);
        value
    }

    /// Waits for the result that is due. Gives `None` for a cut.
    pub(super) fn next(&self, block: &Block<'_>) -> Option<Next<T, E>> {
        let has_next = || lock(&self.state).has_next();
        let results = || lock(&self.state).results.len();
        let wait_briefly = || self.window.backoff.wait_briefly(&has_next, &results);
        let next = wait_for_next(&self.changed, None, || self.poll(block), wait_briefly)?;
        if let Next::Result(_) = next {
            self.window.release();
        }
        Some(next)
    }

    /// Gives `None` if the consumer has to wait.
    fn poll(&self, block: &Block<'_>) -> Option<Next<T, E>> {
        let mut state = lock(&self.state);
        if state.has_next() {
            state.delivered += 1;
            state.results.pop_front().flatten().map(Next::Result)
        } else if state.phase == Phase::Ended || block.has(Cause::PANIC) {
            Some(Next::End)
        } else {
            None
        }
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
    fn has_next(&self) -> bool {
        matches!(self.results.front(), Some(Some(_)))
    }
}
