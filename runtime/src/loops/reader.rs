//! The cut: how a loop that has stopped gets out of one of our own iterators.
//!
//! The iterator may lie behind any adaptor, so the loop leaves a [`Reader`] in a thread-local
//! for the length of each call. There is one rule. Called by a loop that has stopped, in `next`
//! or in `size_hint`, the iterator takes nothing and waits for nothing. It acts as if it had
//! ended, and leaves the reader a count of what that may lose. The loop drops whatever such a
//! call yields, and reads the counts when its last item has ended.

use std::cell::Cell;
use std::mem::ManuallyDrop;
use std::sync::Arc;
use std::time::Duration;

use crate::cancel::{CancelToken, Cause};
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Signal, thread_local};

/// A loop as its iterator sees it. It is `None` only during a [`call`](Self::call), which then
/// moves no more than a pointer.
pub(super) struct Reader(Option<Box<State>>);

struct State {
    /// The loop's token. Code under any other, as in `shield` or a nested block, is not cut.
    token: CancelToken,
    stops_on: Cause,
    has_worklist: bool,
    /// A count from each cut.
    left: Vec<Unfinished>,
}

/// A count of what an iterator has yet to yield.
pub(super) type Unfinished = Arc<AtomicUsize>;

thread_local! {
    /// Owns nothing outside [`Reader::call`], so it needs no destructor.
    static READER: Cell<ManuallyDrop<Reader>> = const { Cell::new(ManuallyDrop::new(Reader(None))) };
}

impl Reader {
    pub(super) fn new(token: CancelToken) -> Self {
        Self(Some(Box::new(State {
            token,
            stops_on: Cause::NONE,
            has_worklist: false,
            left: Vec::new(),
        })))
    }

    pub(super) fn stop_on(&mut self, causes: Cause) {
        self.0.iter_mut().for_each(|state| state.stops_on = causes);
    }

    /// Makes a `call` of the iterator, which must not unwind.
    #[inline]
    pub(super) fn call<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let outer = Self(self.0.take()).swap();
        let value = call();
        *self = outer.swap();
        value
    }

    #[inline]
    fn swap(self) -> Self {
        ManuallyDrop::into_inner(READER.with(|reader| reader.replace(ManuallyDrop::new(self))))
    }

    #[inline]
    pub(super) fn has_worklist(&self) -> bool {
        self.0.as_ref().is_some_and(|state| state.has_worklist)
    }

    #[inline]
    pub(super) fn was_cut(&self) -> bool {
        self.0.as_ref().is_some_and(|state| !state.left.is_empty())
    }

    pub(super) fn has_lost_work(&self) -> bool {
        self.0.iter().flat_map(|state| &state.left).any(|count| count.load(Relaxed) > 0)
    }
}

/// Gives `ask` the loop that is calling, if any.
fn with_caller<R>(ask: impl FnOnce(Option<&mut State>) -> R) -> R {
    let mut reader = Reader(None).swap();
    let answer = ask(reader.0.as_deref_mut().filter(|state| state.token.is_current()));
    reader.swap();
    answer
}

/// Says whether this call is cut. A worklist passes its count; any other cut loses work for
/// certain.
pub(super) fn is_cut(list: Option<&Unfinished>) -> bool {
    with_caller(|caller| {
        let Some(caller) = caller else { return false };
        caller.has_worklist |= list.is_some();
        let is_cut = caller.token.has(caller.stops_on);
        let count = || list.map_or_else(|| Arc::new(AtomicUsize::new(1)), Arc::clone);
        caller.left.extend(is_cut.then(count));
        is_cut
    })
}

/// Waits on `signal` until `is_ready` holds, or until the next [`is_cut`] will.
pub(super) fn wait(signal: &Signal, is_ready: &dyn Fn() -> bool) {
    with_caller(|caller| {
        let _woken = caller.as_ref().map(|it| it.token.wakes(signal));
        signal.wait(Duration::MAX, &|| {
            is_ready() || caller.as_ref().is_some_and(|it| it.token.has(it.stops_on))
        });
    });
}
