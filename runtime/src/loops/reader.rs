//! The cut: how a loop that has stopped gets out of one of our own iterators.
//!
//! The iterator may lie behind any adaptor, so the loop leaves a [`Reader`] in a thread-local
//! for the length of each call. There is one rule. Called by a loop that has stopped, in `next`
//! or in `size_hint`, the iterator takes nothing and waits for nothing. It acts as if it had
//! ended, and leaves the reader a count of what that may lose. The loop drops whatever such a
//! call yields, and reads the counts when its last item has ended.

use std::cell::RefCell;
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;
use std::time::Duration;

use crate::cancel::{CancelToken, Cause};
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Signal, thread_local};

/// A loop as its iterator sees it.
pub(super) struct Reader {
    /// The loop's token. Code under any other, as in `shield` or a nested block, is not cut.
    token: Option<CancelToken>,
    pub(super) stops_on: Cause,
    pub(super) has_worklist: bool,
    /// A count from each cut.
    left: Vec<Unfinished>,
}

/// A count of what an iterator has yet to yield.
pub(super) type Unfinished = Arc<AtomicUsize>;

thread_local! {
    /// Owns nothing outside [`Reader::call`], so it needs no destructor.
    static READER: RefCell<ManuallyDrop<Reader>> =
        const { RefCell::new(ManuallyDrop::new(Reader::new(None))) };
}

impl Reader {
    pub(super) const fn new(token: Option<CancelToken>) -> Self {
        Self { token, stops_on: Cause::NONE, has_worklist: false, left: Vec::new() }
    }

    /// Makes a `call` of the iterator, which must not unwind.
    #[inline]
    pub(super) fn call<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let mut swap = || READER.with(|reader| mem::swap(&mut **reader.borrow_mut(), self));
        swap();
        let value = call();
        swap();
        value
    }

    #[inline]
    pub(super) fn was_cut(&self) -> bool {
        !self.left.is_empty()
    }

    pub(super) fn has_lost_work(&self) -> bool {
        self.left.iter().any(|count| count.load(Relaxed) > 0)
    }
}

/// Says whether this call is cut. A worklist passes its count; any other cut loses work for
/// certain.
pub(super) fn is_cut(list: Option<&Unfinished>) -> bool {
    READER.with(|reader| {
        let reader = &mut **reader.borrow_mut();
        let Some(token) = reader.token.as_ref().filter(|it| it.is_current()) else { return false };
        reader.has_worklist |= list.is_some();
        let is_cut = token.has(reader.stops_on);
        let count = || list.map_or_else(|| Arc::new(AtomicUsize::new(1)), Arc::clone);
        reader.left.extend(is_cut.then(count));
        is_cut
    })
}

/// Waits on `signal` until `is_ready` holds, or until the next [`is_cut`] will.
pub(super) fn wait(signal: &Signal, is_ready: &dyn Fn() -> bool) {
    READER.with(|reader| {
        let Reader { token, stops_on, .. } = &**reader.borrow();
        let token = token.as_ref().filter(|it| it.is_current());
        let _woken = token.map(|token| token.wakes(signal));
        signal.wait(Duration::MAX, &|| is_ready() || token.is_some_and(|it| it.has(*stops_on)));
    });
}
