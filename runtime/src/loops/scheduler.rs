//! The scheduler: threads that take turns at one iterator, and grow in number on demand.

use std::mem;
use std::time::Duration;

use super::ordered::Ordered;
use super::reader::Lent;
use super::staff::Staff;
use super::window::Window;
use crate::block::Block;
use crate::cancel::Cause;
use crate::sync::atomic::Ordering::Relaxed;
use crate::sync::{Mutex, MutexGuard, Signal, lock, lock_patiently};
use crate::threads::{Need, Start};

/// The role of a thread that runs items.
const WORKER: usize = 0;
/// The role of a thread that only waits to drop the iterator; see [`Loop::lacks_closer`].
const CLOSER: usize = 1;

/// The most items that a loop runs at once.
pub(super) fn limit(block: &Block<'_>) -> usize {
    block.settings.limit.unwrap_or(1024)
}

/// Runs a loop. Returns the values that `task` gave, and the index of the first item that
/// an interruption skipped.
pub(crate) fn run<I: Iterator + Send, T: Send>(
    block: &Block<'_>,
    items: I,
    window: Option<&Window>,
    task: &(dyn Fn(usize, I::Item) -> Option<T> + Sync),
) -> (Vec<T>, Option<usize>) {
    let (state, values) = (Loop::new(block, items, window), Ordered::new());
    let work = |is_helper: bool, start: &mut Start<'_>| {
        let mut batch = values.batch();
        let mut turn = Some(if is_helper { state.queue() } else { lock(&state.source.0) });
        while let Some((index, item)) = turn.and_then(|source| state.take(source, start)) {
            if let Some(value) = task(index, item) {
                batch.push(index, value);
            }
            turn = state.next_turn(is_helper);
        }
    };
    block.crew(
        Need::Optional,
        &|role, start| if role == WORKER { work(true, start) } else { state.close_when_due() },
        &mut |start| work(false, start),
    );
    (values.into_vec(), state.first_skipped())
}

/// The invariant: while items may be waiting and the loop can grow, one worker is
/// free. Whoever takes an item and leaves none free hires the next.
struct Loop<'a, I> {
    block: &'a Block<'a>,
    window: Option<&'a Window>,
    stops_on: Cause,
    /// Held while the iterator runs, which may block. Reporting an outcome
    /// therefore never needs it.
    source: Padded<Mutex<Source<I>>>,
    staff: Staff,
    /// Wakes the closer, which cannot hold the lock as it waits.
    closed: Signal,
}

/// Has its cache line to itself, so that taking an item moves one line between cores
/// once, and leaves the fields that are only read where they are.
#[repr(align(128))]
struct Padded<T>(T);

struct Source<I> {
    /// `None` once the iterator has ended or been stopped.
    items: Option<I>,
    taken: usize,
    reader: Lent,
    has_closer: bool,
    /// Whether the loop stopped with items left in the iterator, as far as anybody can tell.
    skipped: bool,
}

type Turn<'a, I> = MutexGuard<'a, Source<I>>;

impl<'a, I: Iterator> Loop<'a, I> {
    fn new(block: &'a Block<'a>, items: I, window: Option<&'a Window>) -> Self {
        let mut reader = Lent::new(block.token.clone());
        let is_bounded = reader.call(|| block.catch(|| items.size_hint().1)).flatten().is_some();
        // Such items count as having all started at once.
        let survives_errors = is_bounded && block.settings.limit.is_none() && window.is_none();
        let error = if survives_errors { Cause::NONE } else { Cause::ERROR };
        let outside = if block.settings.is_interruptible() { Cause::OUTSIDE } else { Cause::NONE };
        let stops_on = Cause::SUCCESS | Cause::PANIC | error | outside;
        reader.get().stops_on = stops_on;

        let source =
            Source { items: Some(items), taken: 0, reader, has_closer: false, skipped: false };
        let (source, staff) = (Padded(Mutex::new(source)), Staff::new(limit(block)));
        Self { block, window, stops_on, source, staff, closed: Signal::default() }
    }

    /// A loop needs a closer if something can stop it while every worker is busy. No worker
    /// could then drop the iterator at once, and a producer may be waiting for that, or an
    /// item for its queued child.
    #[inline]
    fn lacks_closer(&self, source: &mut Source<I>) -> bool {
        let has_children =
            source.reader.get().has_worklist && self.block.settings.is_interruptible();
        mem::needs_drop::<I>() && !source.has_closer && (self.block.has_siblings || has_children)
    }

    /// The iterator's lock, or `None` for a worker that is not needed any more.
    #[inline]
    fn next_turn(&self, may_leave: bool) -> Option<Turn<'_, I>> {
        // Better here than under the lock, where the other workers would spin and sleep.
        self.window.inspect(|window| window.give_way());
        let at_once = self.source.0.try_lock().ok();
        at_once.or_else(|| self.staff.come_free(may_leave).then(|| self.queue()))
    }

    /// The iterator's lock, for a worker that counts as free.
    fn queue(&self) -> Turn<'_, I> {
        let source = lock_patiently(&self.source.0);
        self.staff.take_turn();
        source
    }

    /// The next item and its index, which the caller must run.
    #[inline]
    fn take(&self, mut source: Turn<'_, I>, start: &mut Start<'_>) -> Option<(usize, I::Item)> {
        if let Some(window) = self.window.filter(|_| source.items.is_some()) {
            window.enter(&|| self.is_stopped());
        }
        if self.is_stopped() {
            return self.take_last(&mut source);
        }
        let Some(taken) = self.next(&mut source) else {
            self.close(&mut source);
            return None;
        };
        if self.staff.is_busy() && (!self.staff.is_full() || self.lacks_closer(&mut source)) {
            self.grow(source, start);
        }
        Some(taken)
    }

    #[inline]
    fn next(&self, source: &mut Source<I>) -> Option<(usize, I::Item)> {
        let items = source.items.as_mut()?;
        let item = source.reader.call(|| self.block.catch(|| items.next()))??;
        if !source.reader.get().left.is_empty() {
            // An adaptor has taken the cut for the end, as `chain` does.
            source.skipped = true;
            self.block.discard([item]);
            return None;
        }
        source.taken += 1;
        Some((source.taken - 1, item))
    }

    /// Adds a worker or, to a loop that is full, its closer. If the thread is refused, the
    /// loop goes on without it.
    #[cold]
    fn grow(&self, mut source: Turn<'_, I>, start: &mut Start<'_>) {
        if !self.may_have_more(&source.items) {
            return;
        }
        if self.staff.is_full() {
            source.has_closer = start(CLOSER).is_ok();
            return;
        }
        let spare = self.staff.hire();
        drop(source);
        match spare {
            Some(alarm) => alarm.ring(),
            None => start(WORKER).unwrap_or_else(|_| self.staff.refused()),
        }
    }

    #[inline]
    fn is_stopped(&self) -> bool {
        self.block.has(self.stops_on)
    }

    /// Whether the block's outcome is known, whatever this loop does.
    fn is_moot(&self) -> bool {
        self.block.has(Cause::SUCCESS | Cause::PANIC | Cause::ERROR)
    }

    /// Closes a stopped loop. One that looks complete is polled once more, to be sure, so
    /// this returns an item only if the iterator understated its size.
    #[cold]
    fn take_last(&self, source: &mut Source<I>) -> Option<(usize, I::Item)> {
        self.close_unless_complete(source);
        let last = self.next(source);
        source.skipped |= last.is_some();
        self.close(source);
        last
    }

    /// A mere interruption is left to the workers, as the items that they are running may
    /// turn out to be the last. A worklist can be asked about that afterwards.
    fn close_when_due(&self) {
        let _woken = self.block.token.wakes(&self.closed);
        let turn_when = |is_due: fn(&Self) -> bool| {
            self.closed.wait(Duration::MAX, || is_due(self) || self.staff.is_dismissed());
            lock(&self.source.0)
        };
        let mut source = turn_when(Self::is_stopped);
        if source.reader.get().has_worklist {
            self.close_unless_complete(&mut source);
        }
        drop(source);
        self.close(&mut turn_when(Self::is_moot));
    }

    fn close_unless_complete(&self, source: &mut Source<I>) {
        source.skipped |=
            self.is_moot() || source.reader.call(|| self.may_have_more(&source.items));
        if source.skipped || !source.reader.get().left.is_empty() {
            self.close(source);
        }
    }

    fn close(&self, source: &mut Source<I>) {
        let Some(items) = source.items.take() else { return };
        self.block.discard([items]);
        self.staff.dismiss();
        self.closed.wake();
    }

    fn may_have_more(&self, items: &Option<I>) -> bool {
        let hint = items.as_ref().and_then(|items| self.block.catch(|| items.size_hint()));
        hint.is_some_and(|(_, most)| most != Some(0))
    }

    /// Once every item has ended, the index of the first that an interruption skipped.
    fn first_skipped(&self) -> Option<usize> {
        let mut source = lock(&self.source.0);
        let skipped =
            source.skipped || source.reader.get().left.iter().any(|it| it.load(Relaxed) > 0);
        (skipped && !self.is_moot()).then_some(source.taken)
    }
}
