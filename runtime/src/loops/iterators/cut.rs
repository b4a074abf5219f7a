//! The cut: how a loop that has stopped gets out of one of our own iterators.
//!
//! The iterator may lie behind any adaptor, so the loop leaves a [`StopState`] in a thread-local
//! for the length of each call. Called by a loop that has stopped, in `next` or in `size_hint`,
//! the iterator takes nothing and waits for nothing. It acts as if it had ended, and tells the
//! reader what that may lose. Only an adaptor that keeps asking is unwound.

use std::cell::RefCell;
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;
use std::time::Duration;
use std::{panic, thread};

use crate::cancel::{CancelToken, Cause};
use crate::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use crate::sync::{Signal, thread_local};

/// An adaptor that has been given this many `None`s by cuts may never stop asking.
const MAX_CUT_CALLS: usize = 48;

/// A loop as its iterator sees it.
pub(crate) struct StopState {
    /// The loop's token. Code under any other, as in `shield` or a nested block, is not cut.
    token: CancelToken,
    pub(crate) stops_on: Cause,
    pub(crate) has_worklist: bool,
    pub(crate) was_cut: bool,
    /// How many calls of `next` have been cut.
    cut_calls: usize,
    /// The worklists that were cut, which may yet turn out to have lost nothing.
    cut_worklists: Vec<Unfinished>,
    /// Whether there was any other cut.
    has_lost_input: bool,
}

/// A count of what a worklist has yet to yield.
pub(crate) type Unfinished = Arc<AtomicUsize>;

impl StopState {
    /// Whether the cuts have lost anything. Ask it once the loop's last item has ended.
    pub(crate) fn has_lost_work(&self) -> bool {
        self.has_lost_input || self.cut_worklists.iter().any(|list| list.load(Relaxed) > 0)
    }

    fn cut_if_stopped(&mut self, list: Option<&Unfinished>) -> bool {
        self.has_worklist |= list.is_some();
        if !self.token.has(self.stops_on) {
            return false;
        }
        self.was_cut = true;
        match list {
            // The bound is for an adaptor that asks for ever and cannot be unwound.
            Some(list) if self.cut_calls < MAX_CUT_CALLS => {
                self.cut_worklists.push(Arc::clone(list))
            }
            _ => self.has_lost_input = true,
        }
        true
    }
}

/// A reader that is away only during a [`call`](Self::while_installed), which then moves just a pointer.
pub(crate) struct BoxedStopState(Option<Box<StopState>>);

thread_local! {
    /// Owns nothing outside [`BoxedStopState::while_installed`], so it needs no destructor.
    static CALLING_LOOP: RefCell<ManuallyDrop<BoxedStopState>> = const { RefCell::new(ManuallyDrop::new(BoxedStopState(None))) };
}

impl BoxedStopState {
    pub(crate) fn new(token: CancelToken) -> Self {
        Self(Some(Box::new(StopState {
            token,
            stops_on: Cause::NONE,
            has_worklist: false,
            was_cut: false,
            cut_calls: 0,
            cut_worklists: Vec::new(),
            has_lost_input: false,
        })))
    }

    #[inline]
    pub(crate) fn get(&mut self) -> &mut StopState {
        self.0.as_mut().expect("the stop state is put back after each call")
    }

    /// Makes a `call` of the iterator, which must not unwind.
    #[inline]
    pub(crate) fn while_installed<R>(&mut self, call: impl FnOnce() -> R) -> R {
        let mut swap =
            || CALLING_LOOP.with(|calling_loop| mem::swap(&mut **calling_loop.borrow_mut(), self));
        swap();
        let value = call();
        swap();
        value
    }
}

/// Asks the loop that is calling, if there is one.
fn with_calling_loop<R>(question: impl FnOnce(&mut StopState) -> R) -> Option<R> {
    CALLING_LOOP.with(|calling_loop| match &mut calling_loop.borrow_mut().0 {
        Some(state) if state.token.is_current() => Some(question(state)),
        _ => None,
    })
}

/// Says whether this call is cut. A worklist passes its count; any other cut loses work for
/// certain.
pub(crate) fn is_cut(list: Option<&Unfinished>) -> bool {
    with_calling_loop(|state| state.cut_if_stopped(list)) == Some(true)
}

/// Calls `poll` until it has an answer, and sleeps on `signal` in between. Gives `None` for a cut.
/// Before it sleeps it calls `prepare`, which may see to it that there is no need.
pub(crate) fn wait_for_next<T>(
    signal: &Signal,
    list: Option<&Unfinished>,
    poll: impl Fn() -> Option<T>,
    prepare: impl FnOnce(),
) -> Option<T> {
    let mut answer = None;
    let mut is_over = || {
        if is_cut(list) {
            return true;
        }
        answer = poll();
        answer.is_some()
    };
    if !is_over() {
        prepare();
        let _woken = with_calling_loop(|state| state.token.wake_on_cancel(signal));
        signal.wait(Duration::MAX, is_over);
    }
    if answer.is_none() {
        unwind_if_cut_too_often();
    }
    answer
}

/// Counts a `None` that comes of a cut. The last resort is to leave the adaptor by unwinding.
#[cold]
fn unwind_if_cut_too_often() {
    let is_too_often = with_calling_loop(|state| {
        state.cut_calls = state.cut_calls.saturating_add(1);
        state.cut_calls > MAX_CUT_CALLS
    });
    if is_too_often == Some(true) && cfg!(panic = "unwind") && !thread::panicking() {
        panic::resume_unwind(Box::new("the loop that reads this iterator has stopped"));
    }
}
