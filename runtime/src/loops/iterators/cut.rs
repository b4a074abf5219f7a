//! How a loop that has stopped gets out of a call of `worklist`, `detached` or `Results`.
//!
//! When a stopped loop calls `next` on one of these iterators, the iterator takes no item and does
//! not wait. It answers as if it had ended. We say that such a call is *cut*. An error that
//! cancels the block cuts these calls too, even if the error does not stop the loop.
//!
//! The loop cannot tell the iterator directly that it has stopped, because any number of adaptors
//! may wrap the iterator. So the loop puts its [`StopState`] in a thread-local during each call.
//! The iterator reads the state there, and records each cut.
//!
//! If an adaptor keeps calling `next` after many cuts, the iterator unwinds out of the adaptor.

use std::cell::RefCell;
use std::mem::{self, ManuallyDrop};
use std::time::Duration;
use std::{panic, thread};

use crate::cancel::{BlockToken, Cause};
use crate::sync::{Signal, thread_local};

/// After this many cut calls of `next`, we assume that the adaptor will never stop calling.
const MAX_CUT_CALLS: usize = 48;

/// Tells our iterators whether the calling loop has stopped, and records their cuts.
struct StopState {
    /// The token of the loop's block. A call is cut only while this token is current, so a call
    /// inside `shield` or inside a nested block is not cut by this loop.
    token: BlockToken,
    /// A call is cut if the token has any of these causes.
    cut_on: Cause,
    cut_calls: usize,
}

/// Owns a loop's [`StopState`]. During [`while_installed`](Self::while_installed), the state is in
/// the thread-local instead. The state is boxed so that each move copies only a pointer.
pub(crate) struct BoxedStopState(Option<Box<StopState>>);

thread_local! {
    /// The state of the loop that is calling its iterator on this thread. It is empty outside
    /// [`BoxedStopState::while_installed`], so it needs no destructor.
    static CALLING_LOOP: RefCell<ManuallyDrop<BoxedStopState>> = const { RefCell::new(ManuallyDrop::new(BoxedStopState(None))) };
}

impl BoxedStopState {
    pub(crate) fn new(token: BlockToken, cut_on: Cause) -> Self {
        Self(Some(Box::new(StopState { token, cut_on, cut_calls: 0 })))
    }

    #[inline]
    pub(crate) fn was_cut(&self) -> bool {
        self.0.as_ref().is_some_and(|state| state.cut_calls > 0)
    }

    /// Runs `call` with this state in the thread-local. `call` must not unwind, because the state
    /// would not be put back.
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

/// Calls `question` with the state of the loop that is calling the iterator. Returns `None` if no
/// loop is calling, or if the loop's token is not current.
fn with_calling_loop<R>(question: impl FnOnce(&mut StopState) -> R) -> Option<R> {
    CALLING_LOOP.with(|calling_loop| match &mut calling_loop.borrow_mut().0 {
        Some(state) if state.token.is_current() => Some(question(state)),
        _ => None,
    })
}

/// Calls `poll` until it returns `Some`, and sleeps on `signal` between the calls. Returns `None`
/// if the call is cut.
///
/// `prepare` is called once before the first sleep. It can request the item, or wait briefly so
/// that no sleep is needed.
pub(crate) fn wait_for_next<T>(
    signal: &Signal,
    poll: impl Fn() -> Option<T>,
    prepare: impl FnOnce(),
) -> Option<T> {
    let mut answer = None;
    let mut is_over = || {
        if with_calling_loop(|state| state.token.has(state.cut_on)) == Some(true) {
            return true;
        }
        answer = poll();
        answer.is_some()
    };
    if !is_over() {
        prepare();
        if !is_over() {
            let _woken = with_calling_loop(|state| state.token.wake_on_cancel(signal));
            signal.wait(Duration::MAX, is_over);
        }
    }
    if answer.is_none() {
        record_cut();
    }
    answer
}

/// Counts a cut call of `next`. After too many such calls, unwinds out of the adaptor as a last
/// resort.
#[cold]
fn record_cut() {
    let is_too_often = with_calling_loop(|state| {
        state.cut_calls = state.cut_calls.saturating_add(1);
        state.cut_calls > MAX_CUT_CALLS
    });
    if is_too_often == Some(true) && cfg!(panic = "unwind") && !thread::panicking() {
        panic::resume_unwind(Box::new("the loop that reads this iterator has stopped"));
    }
}
