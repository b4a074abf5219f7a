//! The scheduler: threads that take turns at one iterator, and grow in number on demand.
//!
//! Each takes one item at a time from the `source`, and the `staff` grows only while none is free.
//! A loop stops by looking at its block before each item, so it never leaves an item that it has
//! taken unrun. The values are put back into input order in `ordered`.
//!
//! A `window` holds the loop back for a consumer, and `patience` spares both most of their sleeps.

mod backoff;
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

/// The most items that a loop runs at once.
pub(super) fn limit(block: &Block<'_>) -> usize {
    block.settings.limit.unwrap_or(1024)
}

/// Runs the item with this index. It gives no value if it fails, or hands that over itself.
type Task<'a, Item, T> = dyn Fn(usize, Item) -> Option<T> + Sync + 'a;

pub(crate) struct Outcome<T> {
    pub(crate) values: Vec<T>,
    /// The index of the first item that an interruption skipped.
    pub(crate) first_skipped: Option<usize>,
}

pub(crate) fn run<I: Iterator + Send, T: Send>(
    block: &Block<'_>,
    items: I,
    window: Option<&Window>,
    task: &Task<'_, I::Item, T>,
) -> Outcome<T> {
    let running = Loop::new(block, items, window);
    let values = Ordered::new();
    block.run_with_helpers(
        Need::Optional,
        &|role, start| match role {
            Role::Worker(_) => running.work(WorkerKind::Helper, task, &values, start),
            Role::Watcher => running.watch(),
        },
        &mut |start| running.work(WorkerKind::Owner, task, &values, start),
    );
    Outcome { values: values.into_vec(), first_skipped: running.first_skipped() }
}

/// The invariant: while items may be waiting and the loop can grow, one worker is
/// free. Whoever takes an item and leaves none free hires the next.
struct Loop<'a, I> {
    block: &'a Block<'a>,
    window: Option<&'a Window>,
    stops_on: Cause,
    /// Held while the iterator runs, which may block. Reporting an outcome
    /// therefore never needs it.
    input: Padded<Mutex<Input<I>>>,
    workers: Workers,
    /// Wakes the closer, which cannot hold the lock as it waits.
    closed: Signal,
}

/// Has its cache line to itself, so that taking an item moves one line between cores
/// once, and leaves the fields that are only read where they are.
#[repr(align(128))]
struct Padded<T>(T);

/// What belongs to the thread whose turn it is.
struct Input<I> {
    source: Source<I>,
    has_watcher: bool,
}

type InputGuard<'a, I> = MutexGuard<'a, Input<I>>;

impl<'a, I: Iterator> Loop<'a, I> {
    fn new(block: &'a Block<'a>, items: I, window: Option<&'a Window>) -> Self {
        let mut source = Source::new(items, block);
        // Such items count as having all started at once.
        let survives_errors =
            source.is_bounded(block) && block.settings.limit.is_none() && window.is_none();
        let error = if survives_errors { Cause::NONE } else { Cause::ERROR };
        let outside = if block.settings.is_interruptible() { Cause::OUTSIDE } else { Cause::NONE };
        let stops_on = Cause::SUCCESS | Cause::PANIC | error | outside;
        source.cut_on(stops_on);

        Self {
            block,
            window,
            stops_on,
            input: Padded(Mutex::new(Input { source, has_watcher: false })),
            workers: Workers::new(limit(block)),
            closed: Signal::default(),
        }
    }

    /// Runs items until there are no more, or this worker is not needed.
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
        };
        while let Some((index, item)) = self.take(input, start) {
            if let Some(value) = task(index, item) {
                batch.push(index, value);
            }
            let Some(next) = self.lock_for_next_item(worker) else { return };
            input = next;
        }
    }

    /// The iterator's lock, or `None` for a worker that is not needed any more.
    #[inline]
    fn lock_for_next_item(&self, worker: WorkerKind) -> Option<InputGuard<'_, I>> {
        // Better here than under the lock, where the other workers would spin and sleep.
        if let Some(window) = self.window {
            window.wait_briefly_for_room();
        }
        if let Ok(input) = self.input.0.try_lock() {
            return Some(input);
        }
        if self.workers.become_ready(worker) { Some(self.lock_when_ready()) } else { None }
    }

    /// The iterator's lock, for a worker that counts as free.
    fn lock_when_ready(&self) -> InputGuard<'_, I> {
        let input = spin_then_lock(&self.input.0);
        self.workers.become_busy();
        input
    }

    /// The next item and its index, which the caller must run.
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
            return self.take_last(&mut input.source);
        }
        let Some(taken) = input.source.next(self.block) else {
            self.finish(&mut input.source);
            return None;
        };
        if self.workers.are_all_busy()
            && (!self.workers.is_at_limit() || self.needs_watcher(&mut input))
        {
            self.grow(input, start);
        }
        Some(taken)
    }

    /// A loop needs a *closer*, which only waits to drop the iterator, if something can stop it while
    /// every worker is busy. A producer may be waiting for that drop, or an item for its queued child.
    #[inline]
    fn needs_watcher(&self, input: &mut Input<I>) -> bool {
        let has_children = input.source.has_worklist() && self.block.settings.is_interruptible();
        mem::needs_drop::<I>() && !input.has_watcher && (self.block.has_siblings || has_children)
    }

    /// Adds a worker or, to a loop that is full, its closer. If the thread is refused, the
    /// loop goes on without it.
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

    /// Whether the block's outcome is known, whatever this loop does.
    fn is_outcome_decided(&self) -> bool {
        self.block.has(Cause::SUCCESS | Cause::PANIC | Cause::ERROR)
    }

    /// Closes a stopped loop. One that looks complete is polled once more, to be sure, so
    /// this returns an item only if the iterator understated its size.
    #[cold]
    fn take_last(&self, source: &mut Source<I>) -> Option<(usize, I::Item)> {
        self.close_unless_complete(source);
        let last = source.next(self.block);
        if last.is_some() {
            source.mark_incomplete();
        }
        self.finish(source);
        last
    }

    /// A mere interruption is left to the workers, as the items that they are running may
    /// turn out to be the last. A worklist can be asked about that afterwards.
    fn watch(&self) {
        let _woken = self.block.token.wake_on_cancel(&self.closed);
        let lock_when = |condition: fn(&Self) -> bool| {
            self.closed.wait(Duration::MAX, || condition(self) || self.workers.is_closed());
            lock(&self.input.0)
        };
        let mut input = lock_when(Self::is_stopped);
        if input.source.has_worklist() {
            self.close_unless_complete(&mut input.source);
        }
        drop(input);
        self.close(&mut lock_when(Self::is_outcome_decided).source);
    }

    /// Closes the iterator after its last call. A `None` that came of a cut does not show that
    /// there is nothing behind it.
    #[cold]
    fn finish(&self, source: &mut Source<I>) {
        if source.was_cut() && !self.is_outcome_decided() {
            source.mark_incomplete_if_items_remain(self.block);
        }
        self.close(source);
    }

    fn close_unless_complete(&self, source: &mut Source<I>) {
        if self.is_outcome_decided() {
            return self.close(source);
        }
        source.mark_incomplete_if_items_remain(self.block);
        if source.is_incomplete() || source.was_cut() {
            self.close(source);
        }
    }

    fn close(&self, source: &mut Source<I>) {
        if source.is_open() {
            source.close(self.block);
            self.workers.close();
            self.closed.wake();
        }
    }

    /// Once every item has ended, the index of the first that an interruption skipped.
    fn first_skipped(&self) -> Option<usize> {
        if self.is_outcome_decided() { None } else { lock(&self.input.0).source.first_skipped() }
    }
}
