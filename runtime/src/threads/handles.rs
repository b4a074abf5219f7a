//! The join handles of a set of threads.
//!
//! A thread that has ended keeps its stack until it is joined. The thread that started it may be
//! busy for a long time, so each thread joins the threads that ended before it. The owner of the
//! set joins the rest.

use std::collections::BTreeMap;
use std::io;

use super::ceiling::{Counted, count_thread};
use crate::sync::{Mutex, lock};

pub(crate) struct JoinHandles<H> {
    state: Mutex<State<H>>,
    join: fn(H),
}

/// A handle that is in neither `live` nor `ended` is being joined, or has been joined.
struct State<H> {
    live: BTreeMap<u64, Thread<H>>,
    next_key: u64,
    /// The thread that last returned from `before_exit`. That thread joins no other thread, so a
    /// join of it never waits for a second join.
    ended: Option<Thread<H>>,
}

/// A thread that has not been joined.
struct Thread<H> {
    handle: H,
    _counted: Counted,
}

impl<H> JoinHandles<H> {
    pub(crate) fn new(join: fn(H)) -> Self {
        let state = Mutex::new(State { live: BTreeMap::new(), next_key: 0, ended: None });
        Self { state, join }
    }

    /// Calls `spawn` to start a thread, and keeps the thread's handle. The thread must call
    /// [`before_exit`](Self::before_exit) as its last step, with the key that `spawn` was given.
    pub(crate) fn spawn(&self, spawn: impl FnOnce(u64) -> io::Result<H>) -> io::Result<()> {
        let counted = count_thread()?;
        // Hold the lock until the handle is stored, so that `before_exit` finds the handle.
        let mut state = lock(&self.state);
        let key = state.next_key;
        state.next_key += 1;
        state.live.insert(key, Thread { handle: spawn(key)?, _counted: counted });
        Ok(())
    }

    /// Joins the threads that have ended, and leaves the calling thread to be joined next.
    pub(crate) fn before_exit(&self, key: u64) {
        let mut state = lock(&self.state);
        while let Some(earlier) = state.ended.take() {
            drop(state);
            (self.join)(earlier.handle);
            state = lock(&self.state);
        }
        state.ended = state.live.remove(&key);
    }

    /// Returns when every thread has ended and its thread-local destructors have run. It takes one
    /// handle at a time, so that the other threads can still join each other while it waits for a
    /// slow thread.
    pub(crate) fn join_all(&self) {
        while let Some(thread) = self.take_any() {
            (self.join)(thread.handle);
        }
    }

    fn take_any(&self) -> Option<Thread<H>> {
        let mut state = lock(&self.state);
        if state.ended.is_some() {
            return state.ended.take();
        }
        let (_, thread) = state.live.pop_first()?;
        Some(thread)
    }
}
