//! A loop: threads that take turns at one iterator, and grow in number on demand.

use std::mem;
use std::time::Duration;

use super::ordered::Ordered;
use crate::block::{Block, Cause};
use crate::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use crate::sync::{Mutex, lock, lock_patiently};
use crate::threads::{Start, census};

/// The most items that a loop without `limit` runs at once.
const LOOP_CEILING: usize = 1024;

/// The role of a thread that runs items.
const WORKER: usize = 0;
/// The role of a thread that only waits to drop the iterator; see [`Loop::wanted`].
const CLOSER: usize = 1;

/// Runs a loop, and returns its values. They are short only if the block is bound to fail.
pub(crate) fn run<I: Iterator + Send, T: Send>(
    block: &Block<'_>,
    entry: usize,
    items: I,
    task: &(dyn Fn(usize, I::Item) -> Option<T> + Sync),
) -> Vec<T> {
    let bounded = block.catch(|| items.size_hint().1).flatten().is_some();
    let state = Loop {
        block,
        entry,
        survives_errors: bounded && block.settings.limit.is_none(),
        source: Padded(Mutex::new(Source { items: Some(items), taken: 0 })),
        helpers: Default::default(),
        finished: AtomicUsize::new(0),
        closed: AtomicBool::new(false),
    };
    let values = Ordered::new();
    let work = |start: &mut Start<'_>| {
        let mut batch = values.batch();
        while let Some((index, item)) = state.take(start) {
            if let Some(value) = task(index, item) {
                batch.push(index, value);
            }
            if !state.is_full() {
                state.finished.fetch_add(1, Relaxed);
            }
        }
    };
    block.crew(
        &|role, start| if role == WORKER { work(start) } else { state.close_when_moot() },
        &mut |start| work(start),
    );
    census::remove(state.helpers(WORKER) + state.helpers(CLOSER));
    values.into_vec()
}

/// The invariant: while items may be waiting and the loop can grow, one worker is
/// free. Whoever takes an item and leaves none free starts the next.
struct Loop<'a, I> {
    block: &'a Block<'a>,
    entry: usize,
    /// Whether the items count as having all started at once.
    survives_errors: bool,
    /// Held while the iterator runs, which may block. Reporting an outcome
    /// therefore never needs it.
    source: Padded<Mutex<Source<I>>>,
    /// The threads added in each role, counted under `source` before they start. The
    /// entry's own thread is one more worker.
    helpers: [AtomicUsize; 2],
    /// Items run to their end, so that `taken - finished` workers are busy. It may
    /// be too low, being stale or no longer kept up by a loop that is full. That can
    /// cost a spare thread, but cannot strand an item.
    finished: AtomicUsize,
    /// `items.is_none()`, for the closer, which cannot hold the lock as it waits.
    closed: AtomicBool,
}

/// Has its cache line to itself, so that taking an item moves one line between cores
/// once, and leaves the fields that are only read where they are.
#[repr(align(128))]
struct Padded<T>(T);

struct Source<I> {
    /// `None` once the iterator has ended or been stopped.
    items: Option<I>,
    taken: usize,
}

impl<I: Iterator> Loop<'_, I> {
    /// The next item and its index, which the caller must run.
    #[inline]
    fn take(&self, start: &mut Start<'_>) -> Option<(usize, I::Item)> {
        let mut source = lock_patiently(&self.source.0);
        if self.is_stopped() {
            return self.stop(&mut source);
        }
        let Some(taken) = self.next(&mut source) else {
            self.close(&mut source);
            return None;
        };
        let none_free = source.taken - self.finished.load(Relaxed) > self.helpers(WORKER);
        if let Some(role) = none_free.then(|| self.wanted(&source)).flatten() {
            self.helpers[role].fetch_add(1, Relaxed);
            drop(source);
            if !census::add(|| start(role).is_ok()) {
                self.helpers[role].fetch_sub(1, Relaxed);
            }
        }
        Some(taken)
    }

    #[inline]
    fn helpers(&self, role: usize) -> usize {
        self.helpers[role].load(Relaxed)
    }

    #[inline]
    fn is_full(&self) -> bool {
        self.helpers(WORKER) + 1 >= self.block.settings.limit.unwrap_or(LOOP_CEILING)
    }

    #[inline]
    fn next(&self, source: &mut Source<I>) -> Option<(usize, I::Item)> {
        let items = source.items.as_mut()?;
        let item = self.block.catch(|| items.next())??;
        source.taken += 1;
        Some((source.taken - 1, item))
    }

    /// The thread to add when no worker is free: as a rule, another worker.
    ///
    /// A loop that is full wants one closer instead, if it has siblings. Should one
    /// fail while every worker is busy, no other thread could drop the iterator at
    /// once, and a producer may be blocked on it.
    #[inline]
    fn wanted(&self, source: &Source<I>) -> Option<usize> {
        let role = if !self.is_full() {
            WORKER
        } else if mem::needs_drop::<I>() && self.block.entries > 1 && self.helpers(CLOSER) == 0 {
            CLOSER
        } else {
            return None;
        };
        self.may_have_more(source).then_some(role)
    }

    /// A mere interruption is left to the workers: the items that they are running may
    /// turn out to be the last, and the block a success.
    fn close_when_moot(&self) {
        let due = || self.closed.load(Relaxed) || (self.is_stopped() && self.is_moot());
        self.block.wait(Duration::MAX, &due);
        self.close(&mut lock(&self.source.0));
    }

    #[inline]
    fn is_stopped(&self) -> bool {
        let block = self.block;
        block.token.is_cancelled()
            && (block.is_decided()
                || block.is_interrupted()
                || (block.has(Cause::Error) && !self.survives_errors))
    }

    /// Ends the loop early. Returns an item only if the iterator understated its size.
    #[cold]
    fn stop(&self, source: &mut Source<I>) -> Option<(usize, I::Item)> {
        let mut last = None;
        if source.items.is_some() && !self.is_moot() {
            // A loop that looks complete is polled once more, to be sure.
            let looks_complete = !self.may_have_more(source);
            last = looks_complete.then(|| self.next(source)).flatten();
            if !looks_complete || last.is_some() {
                self.block.skip(self.entry, Some(source.taken));
            }
        }
        self.close(source);
        last
    }

    /// Whether the block's outcome is known, whatever this loop does.
    fn is_moot(&self) -> bool {
        self.block.is_decided() || self.block.has(Cause::Error)
    }

    fn may_have_more(&self, source: &Source<I>) -> bool {
        let hint = source.items.as_ref().and_then(|items| self.block.catch(|| items.size_hint()));
        hint.is_some_and(|(_, most)| most != Some(0))
    }

    fn close(&self, source: &mut Source<I>) {
        let Some(items) = source.items.take() else { return };
        self.block.discard([items]);
        if self.helpers(CLOSER) > 0 {
            self.closed.store(true, Relaxed);
            self.block.wake();
        }
    }
}
