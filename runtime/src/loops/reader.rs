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
use crate::sync::atomic::AtomicUsize;
use crate::sync::{Signal, thread_local};

/// A loop as its iterator sees it.
pub(super) struct Reader {
    /// The loop's token. Code under any other, as in `shield` or a nested block, is not cut.
    token: CancelToken,
    pub(super) stops_on: Cause,
    pub(super) has_worklist: bool,
    /// A count from each cut.
    pub(super) left: Vec<Unfinished>,
}

/// A count of what an iterator has yet to yield.
pub(super) type Unfinished = Arc<AtomicUsize>;

/// A reader that is away only during a [`call`](Self::call), which then moves just a pointer.
pub(super) struct Lent(Option<Box<Reader>>);

thread_local! {
    /// Owns nothing outside [`Lent::call`], so it needs no destructor.
    static READER: RefCell<ManuallyDrop<Lent>> = const { RefCell::new(ManuallyDrop::new(Lent(None))) };
}

impl Lent {
    pub(super) fn new(token: CancelToken) -> Self {
        let reader = Reader { token, stops_on: Cause::NONE, has_worklist: false, left: Vec::new() };
        Self(Some(Box::new(reader)))
    }

    #[inline]
    pub(super) fn get(&mut self) -> &mut Reader {
        self.0.as_mut().expect("the reader is back after each call")
    }

    /// Makes a `call` of the iterator, which must not unwind.
    #[inline]
    pub(super) fn call<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let mut swap = || READER.with(|lent| mem::swap(&mut **lent.borrow_mut(), self));
        swap();
        let value = call();
        swap();
        value
    }
}

/// Asks the loop that is calling, if there is one.
fn ask<R>(question: impl FnOnce(&mut Reader) -> R) -> Option<R> {
    READER.with(|it| {
        it.borrow_mut().0.as_deref_mut().filter(|it| it.token.is_current()).map(question)
    })
}

/// Says whether this call is cut. A worklist passes its count; any other cut loses work for
/// certain.
pub(super) fn is_cut(list: Option<&Unfinished>) -> bool {
    let count = || list.map_or_else(|| Arc::new(AtomicUsize::new(1)), Arc::clone);
    let is_cut = ask(|reader| {
        reader.has_worklist |= list.is_some();
        reader.token.has(reader.stops_on).then(|| reader.left.push(count()))
    });
    is_cut.flatten().is_some()
}

/// Calls `poll` until it has an answer, and sleeps on `signal` in between. Gives `None` for a cut.
/// Before it sleeps it calls `prepare`, which may see to it that there is no need.
pub(super) fn read<T>(
    signal: &Signal,
    list: Option<&Unfinished>,
    poll: impl Fn() -> Option<T>,
    prepare: impl FnOnce(),
) -> Option<T> {
    let mut answer = None;
    let mut is_over = || {
        is_cut(list) || {
            answer = poll();
            answer.is_some()
        }
    };
    if !is_over() {
        prepare();
        let _woken = ask(|reader| reader.token.wakes(signal));
        signal.wait(Duration::MAX, is_over);
    }
    answer
}
