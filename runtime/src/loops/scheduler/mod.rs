//! The scheduler, which runs the items of one loop on a growing number of threads.
//!
//! The threads are called *workers*. They share the loop's iterator (`source`) behind a mutex, and
//! each worker takes one item at a time. The loop adds a worker only when all its workers are busy
//! (`workers`). The values are put back into input order (`ordered`).
//!
//! A worker checks whether the loop has stopped before it takes an item, and not afterwards. So an
//! item that the iterator returns is run even if the loop stops in the meantime. The exception is
//! an item that an adaptor returns after a cut (see `iterators::cut`), which is dropped.
//!
//! If the loop has a consumer, a semaphore (`window`) limits how far the workers run ahead of the
//! consumer. Both sides wait briefly before they sleep (`backoff`), which avoids most wake-ups.

mod ordered;
mod source;
mod window;
mod workers;

use std::mem;
use std::time::Duration;

use self::ordered::Ordered;
use self::source::Source;
pub(super) use self::window::Window;
pub(crate) use self::workers::{WorkerKind, Workers};
use crate::block::Block;
use crate::cancel::Cause;
use crate::sync::{Mutex, MutexGuard, Signal, lock, spin_then_lock};
use crate::threads::{Need, Role, Start};

/// A hundred items that each hold two files stay within macOS's usual limit of 256 open files.
const DEFAULT_LIMIT: usize = 100;

/// The maximum number of items that a loop runs at once.
pub(super) fn limit(block: &Block<'_>) -> usize {
    block.settings.limit.unwrap_or(DEFAULT_LIMIT)
}

/// Runs one item, given its index. Returns `None` if the item failed, or if the task sent the
/// result to a consumer itself.
type Task<'a, Item, T> = dyn Fn(usize, Item) -> Option<T> + Sync + 'a;

pub(crate) struct Outcome<T> {
    pub(crate) values: Vec<T>,
    /// The index of the first item that was skipped because of a cancellation from outside.
    pub(crate) first_skipped: Option<usize>,
}

/// Runs `task` for each item until the iterator ends or the loop stops, and waits for all workers.
/// The calling thread is the first worker.
pub(crate) fn run<I: Iterator + Send, T: Send>(
    block: &Block<'_>,
    items: I,
    window: Option<&Window>,
    task: &Task<'_, I::Item, T>,
) -> Outcome<T> {
    let running = Loop::new(block, items, window);
    let values = Ordered::new();
    let need = match block.settings.limit {
        Some(_) => Need::LoopWithLimit,
        None => Need::LoopWithoutLimit,
    };
    block.run_with_helpers(
        need,
        &|role, start| match role {
            Role::Worker(_) => running.work(WorkerKind::Helper, task, &values, start),
            Role::Watcher => running.work(WorkerKind::Watcher, task, &values, start),
        },
        &mut |start| running.work(WorkerKind::Owner, task, &values, start),
    );
    Outcome { values: values.into_vec(), first_skipped: running.first_skipped() }
}

/// The state that the workers of one loop share.
///
/// Invariant: while the iterator may have more items and the loop can still grow, at least one
/// worker is ready to take an item. A worker that takes an item and leaves no other worker ready
/// adds a worker. This is why a blocked item does not delay the items after it.
struct Loop<'a, I> {
    block: &'a Block<'a>,
    window: Option<&'a Window>,
    /// The loop stops when its block has any of these causes.
    stops_on: Cause,
    /// This lock is held while the iterator runs, and the iterator may block. So a task must be
    /// able to report its result without this lock.
    input: Padded<Mutex<Input<I>>>,
    workers: Workers,
    /// Wakes the watcher, which must not hold the `input` lock while it waits.
    closed: Signal,
}

/// Gives a value its own cache line. Taking an item then moves only that line between cores, and
/// every core keeps its cached copy of the fields that are only read.
#[repr(align(128))]
struct Padded<T>(T);

/// The state that a worker must lock to take an item.
struct Input<I> {
    source: Source<I>,
    has_watcher: bool,
}

type InputGuard<'a, I> = MutexGuard<'a, Input<I>>;

impl<'a, I: Iterator> Loop<'a, I> {
    fn new(block: &'a Block<'a>, items: I, window: Option<&'a Window>) -> Self {
        let outside = if block.settings.is_interruptible() { Cause::OUTSIDE } else { Cause::NONE };
        let always = Cause::SUCCESS | Cause::PANIC | outside;
        let source = Source::new(items, block, always | Cause::ERROR);
        // A loop of known size without `limit` or a consumer behaves as if all its items had
        // started at once, so an error does not stop it. The error still cuts a wait for input.
        let survives_errors =
            source.is_bounded() && block.settings.limit.is_none() && window.is_none();
        let stops_on = if survives_errors { always } else { always | Cause::ERROR };

        Self {
            block,
            window,
            stops_on,
            input: Padded(Mutex::new(Input { source, has_watcher: false })),
            workers: Workers::new(limit(block)),
            closed: Signal::default(),
        }
    }

    /// Runs items until there are no more, or until the loop does not need this worker.
    fn work<T>(
        &self,
        worker: WorkerKind,
        task: &Task<'_, I::Item, T>,
        values: &Ordered<T>,
        start: &mut Start<'_>,
    ) {
        let mut batch = values.batch();
        let mut input = match worker {
            WorkerKind::Owner => lock(&self.input.0),
            WorkerKind::Helper => self.lock_when_ready(),
            WorkerKind::Watcher => self.lock_when_stopped(),
        };
        while let Some((index, item)) = self.take(input, start) {
            if let Some(value) = task(index, item) {
                batch.push(index, value);
            }
            let Some(next) = self.lock_for_next_item(worker) else { return };
            input = next;
        }
    }

    /// Locks the iterator after an item has ended. Returns `None` if this worker should exit.
    #[inline]
    fn lock_for_next_item(&self, worker: WorkerKind) -> Option<InputGuard<'_, I>> {
        // Wait before taking the lock, because the other workers would spin and then sleep while
        // this worker held it.
        if let Some(window) = self.window {
            window.wait_briefly_for_room();
        }
        if let Ok(input) = self.input.0.try_lock() {
            return Some(input);
        }
        if self.workers.become_ready(worker) { Some(self.lock_when_ready()) } else { None }
    }

    /// Locks the iterator for a worker that is counted as ready, and counts the worker as busy.
    fn lock_when_ready(&self) -> InputGuard<'_, I> {
        let input = spin_then_lock(&self.input.0);
        self.workers.become_busy();
        input
    }

    /// Waits until the loop has stopped or ended, and then locks the iterator.
    fn lock_when_stopped(&self) -> InputGuard<'_, I> {
        let _woken = self.block.token.wake_on_cancel(&self.closed);
        self.closed.wait(Duration::MAX, || self.is_stopped() || self.workers.is_closed());
        lock(&self.input.0)
    }

    /// Takes the next item and its index. The caller must run the item.
    #[inline]
    fn take(
        &self,
        mut input: InputGuard<'_, I>,
        start: &mut Start<'_>,
    ) -> Option<(usize, I::Item)> {
        if !input.source.is_open() {
            return None;
        }
        if let Some(window) = self.window {
            window.acquire(&|| self.is_stopped());
        }
        if self.is_stopped() {
            return self.stop(&mut input.source);
        }
        let Some(taken) = input.source.next(self.block) else {
            self.close(&mut input.source);
            return None;
        };
        if self.workers.are_all_busy()
            && (!self.workers.is_at_limit() || self.needs_watcher(&input))
        {
            self.grow(input, start);
        }
        Some(taken)
    }

    /// Whether a loop at its limit has yet to start a watcher that it needs.
    ///
    /// A loop's *watcher* is an extra thread that waits for the loop to stop, and then drops the
    /// iterator. The loop needs a watcher if it can be stopped while every worker is busy,
    /// because other code may be waiting for the drop. For example, a producer may be blocked on
    /// the channel that the loop reads, or an item may be waiting for a child that is still in the
    /// worklist.
    #[inline]
    fn needs_watcher(&self, input: &Input<I>) -> bool {
        let can_be_stopped = self.block.has_siblings || self.block.settings.is_interruptible();
        mem::needs_drop::<I>() && !input.has_watcher && can_be_stopped
    }

    /// Adds a worker, or starts the watcher if the loop is at its limit. If the thread cannot be
    /// started, the loop continues without it.
    #[cold]
    fn grow(&self, mut input: InputGuard<'_, I>, start: &mut Start<'_>) {
        if !input.source.may_have_more(self.block) {
            return;
        }
        if self.workers.is_at_limit() {
            input.has_watcher = start(Role::Watcher).is_ok();
            return;
        }
        let parked = self.workers.add_ready();
        drop(input);
        if let Some(unparker) = parked {
            unparker.unpark();
        } else if start(Role::Worker(0)).is_err() {
            self.workers.spawn_failed();
        }
    }

    #[inline]
    fn is_stopped(&self) -> bool {
        self.block.has(self.stops_on)
    }

    /// Whether the block's outcome is already decided, so that it does not matter whether this loop
    /// skips items.
    fn is_outcome_decided(&self) -> bool {
        self.block.has(Cause::SUCCESS | Cause::PANIC | Cause::ERROR)
    }

    /// Closes a loop that has stopped.
    ///
    /// A loop that has reached the bound of its iterator may be complete, so it first calls `next`
    /// to confirm the end. That call returns an item only if the size hint was wrong.
    #[cold]
    fn stop(&self, source: &mut Source<I>) -> Option<(usize, I::Item)> {
        let may_be_complete = source.is_at_bound() && !self.is_outcome_decided();
        let surplus = if may_be_complete { source.next(self.block) } else { None };
        self.close(source);
        surplus
    }

    /// Drops the iterator, and tells the parked workers and the watcher to exit.
    #[cold]
    fn close(&self, source: &mut Source<I>) {
        source.close(self.block);
        self.workers.close();
        self.closed.wake();
    }

    /// Call this function only after every item has ended.
    fn first_skipped(&self) -> Option<usize> {
        if self.is_outcome_decided() { None } else { lock(&self.input.0).source.first_skipped() }
    }
}
