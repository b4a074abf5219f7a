//! The queue that carries a loop's results to its consumer.
//!
//! The loop's tasks fill the queue, and the consumer empties it. The scheduler's [`Window`] limits
//! its length.
//!
//! In a fail-fast block, an item's error goes to the slot and not into the queue. The consumer
//! learns of the failure from the block's token, ahead of any results that it has not read.
//!
//! If the loop has skipped items, the consumer learns of that after the last result. From then on
//! the block has skipped work, so it fails even if the consumer returns `Ok`.

use std::collections::VecDeque;
use std::mem;
use std::time::Duration;

use super::iterators::wait_for_next;
use super::scheduler::{self, Window, limit};
use crate::block::{Block, Context, Place};
use crate::cancel::{Cancelled, Cause};
use crate::sync::{Mutex, Signal, lock};

/// The order in which a consumer gets the results.
#[derive(Clone, Copy)]
pub enum Order {
    Input,
    Completion,
}

/// What the consumer gets from the queue.
pub(super) enum Next<T, E> {
    Result(Result<T, E>),
    /// The loop has skipped items, or an item of a fail-fast block has failed. The next answer is
    /// `End`.
    Incomplete,
    /// There are no more results, or the next result will never arrive because of a panic.
    End,
}

/// A worker never waits to add a result, because the worker got a permit from the window before it
/// took the item.
pub struct Stream<T, E> {
    order: Order,
    window: Window,
    /// This lock is never held while a result is dropped, because a drop runs user code.
    state: Mutex<State<T, E>>,
    /// Wakes the consumer.
    changed: Signal,
}

struct State<T, E> {
    /// The results that the consumer has not received, with `None` for an item that is still
    /// running.
    results: VecDeque<Option<Result<T, E>>>,
    /// The number of results that the consumer has received.
    delivered: usize,
    phase: Phase,
    /// Whether the consumer will receive no more results, because it has returned, has been told
    /// that the results are incomplete, or will not be called.
    is_abandoned: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Phase {
    /// The loop has no iterator yet.
    Starting,
    Running,
    Ended {
        is_complete: bool,
    },
}

impl<T, E> Stream<T, E> {
    pub(crate) fn new(order: Order) -> Self {
        let state = State {
            results: VecDeque::new(),
            delivered: 0,
            phase: Phase::Starting,
            is_abandoned: false,
        };
        Self { order, window: Window::new(), state: Mutex::new(state), changed: Signal::default() }
    }

    /// Runs the loop: calls `task` for each item, and adds each result to the queue.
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
            let result = if block.settings.fails_fast {
                Ok(context.task(Some(index), || task(item))?)
            } else {
                block.catch_task(|| task(item))?
            };
            self.window.backoff.count_result(index);
            match self.order {
                Order::Input => self.put(Some(index), result, block),
                Order::Completion => self.put(None, result, block),
            }
            None
        };
        let outcome = scheduler::run(block, items, Some(&self.window), &run);
        self.set_phase(Phase::Ended { is_complete: outcome.first_skipped.is_none() });
    }

    fn set_phase(&self, phase: Phase) {
        lock(&self.state).phase = phase;
        self.changed.wake();
    }

    /// Adds a result at the position for `index`, or at the end of the queue if `index` is `None`.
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

    /// Waits until the loop has its iterator, runs `consumer`, and then stops the loop. The
    /// consumer is not called if the loop fails before it has an iterator.
    pub(crate) fn consume<R, W>(
        &self,
        context: &Context<'_, E, W>,
        consumer: impl FnOnce() -> Result<R, E>,
    ) -> Option<R> {
        let block = context.block;
        let _woken = block.token.wake_on_cancel(&self.changed);
        if !self.wait_for_start(block) {
            block.discard([consumer]);
            return None;
        }
        let value = self.window.backoff.share_during(|| context.task(None, consumer));
        let is_running = lock(&self.state).phase == Phase::Running;
        if value.is_some() && is_running && context.slot.settle() {
            block.cancel(Cancelled::NotNeeded, Cause::SUCCESS);
        }
        self.abandon(block);
        value
    }

    /// Waits until the loop has its iterator or its entry has ended. Returns `false` if the block
    /// failed before the loop had an iterator.
    fn wait_for_start(&self, block: &Block<'_>) -> bool {
        let has_started = || lock(&self.state).phase != Phase::Starting;
        let has_failed = || block.has(Cause::ERROR | Cause::PANIC);
        let is_over = || has_started() || has_failed() || block.has_entry_ended();
        self.changed.wait(Duration::MAX, is_over);
        if has_started() {
            return true;
        }
        if has_failed() {
            return false;
        }
        // The expression for the iterator did `return Ok(…)`, so the loop has no items.
        self.set_phase(Phase::Ended { is_complete: true });
        true
    }

    /// Waits for the next result. Returns `None` if the call is cut.
    pub(super) fn next(&self, block: &Block<'_>) -> Option<Next<T, E>> {
        let has_next = || lock(&self.state).has_next();
        let wait_briefly = || self.window.backoff.wait_briefly(&has_next);
        let next = wait_for_next(&self.changed, || self.poll(block), wait_briefly)?;
        match next {
            Next::Result(_) => self.window.release(),
            Next::Incomplete => {
                // If an item has failed, its error is already in the slot and comes first.
                block.skip(Place { entry: 0, item: None });
                self.abandon(block);
            }
            Next::End => {}
        }
        Some(next)
    }

    /// Takes the next result. Returns `None` if the consumer has to wait for it.
    fn poll(&self, block: &Block<'_>) -> Option<Next<T, E>> {
        let mut state = lock(&self.state);
        // A failed item has cancelled the block before the loop can end. So a consumer that sees
        // `Phase::Ended` under this lock also sees the failure.
        if state.is_abandoned {
            Some(Next::End)
        } else if block.has(Cause::ERROR) {
            Some(Next::Incomplete)
        } else if state.has_next() {
            state.delivered += 1;
            state.results.pop_front().flatten().map(Next::Result)
        } else if block.has(Cause::PANIC) {
            Some(Next::End)
        } else if let Phase::Ended { is_complete } = state.phase {
            Some(if is_complete { Next::End } else { Next::Incomplete })
        } else {
            None
        }
    }

    /// Drops the unread results, and makes `put` drop every later result.
    ///
    /// The results must be dropped before the join, because a result may hold a feeder or a sender
    /// whose drop the loop is waiting for.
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
