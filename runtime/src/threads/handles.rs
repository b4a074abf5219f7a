//! The join handles of a set of threads, and the limit on the number of threads in the process.
//!
//! A thread that has ended keeps its stack until it is joined. The thread that started it may be
//! busy for a long time, so each thread joins the threads that ended before it. The owner of the
//! set joins the rest.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::sync::{Mutex, lock};

/// No optional thread is started once this many threads are live. With default settings, a process
/// on Linux aborts at about 16,000 threads, because each thread uses four of the 65,530 memory
/// mappings that a process may have.
const MAX_THREADS: usize = 10_000;

/// The number of threads, in all sets, that have not called `before_exit`.
static LIVE_THREADS: AtomicUsize = AtomicUsize::new(0);

/// Whether the work can continue without a new thread.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// The work could hang without the thread, so `MAX_THREADS` does not apply.
    Required,
    Optional,
}

pub(crate) struct JoinHandles<H> {
    state: Mutex<State<H>>,
    join: fn(H),
}

/// A handle that is in neither `live` nor `ended` is being joined, or has been joined.
struct State<H> {
    live: BTreeMap<u64, H>,
    next_key: u64,
    /// The thread that last returned from `before_exit`. That thread joins no other thread, so a
    /// join of it never waits for a second join.
    ended: Option<H>,
}

impl<H> JoinHandles<H> {
    pub(crate) fn new(join: fn(H)) -> Self {
        let state = Mutex::new(State { live: BTreeMap::new(), next_key: 0, ended: None });
        Self { state, join }
    }

    /// Calls `spawn` to start a thread, and keeps the thread's handle. The thread must call
    /// [`before_exit`](Self::before_exit) as its last step, with the key that `spawn` was given.
    pub(crate) fn spawn(
        &self,
        need: Need,
        spawn: impl FnOnce(u64) -> io::Result<H>,
    ) -> io::Result<()> {
        let one_more =
            |count: usize| (need == Need::Required || count < MAX_THREADS).then_some(count + 1);
        if LIVE_THREADS.fetch_update(Relaxed, Relaxed, one_more).is_err() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        // Hold the lock until the handle is stored, so that `before_exit` finds the handle.
        let mut state = lock(&self.state);
        let key = state.next_key;
        state.next_key += 1;
        match spawn(key) {
            Ok(handle) => {
                state.live.insert(key, handle);
                Ok(())
            }
            Err(error) => {
                LIVE_THREADS.fetch_sub(1, Relaxed);
                Err(error)
            }
        }
    }

    /// Joins the threads that have ended, and leaves the calling thread to be joined next.
    pub(crate) fn before_exit(&self, key: u64) {
        let mut state = lock(&self.state);
        while let Some(earlier) = state.ended.take() {
            drop(state);
            (self.join)(earlier);
            state = lock(&self.state);
        }
        state.ended = state.live.remove(&key);
        LIVE_THREADS.fetch_sub(1, Relaxed);
    }

    /// Returns when every thread has ended and its thread-local destructors have run. It takes one
    /// handle at a time, so that the other threads can still join each other while it waits for a
    /// slow thread.
    pub(crate) fn join_all(&self) {
        while let Some(handle) = self.take_any() {
            (self.join)(handle);
        }
    }

    fn take_any(&self) -> Option<H> {
        let mut state = lock(&self.state);
        if state.ended.is_some() {
            return state.ended.take();
        }
        let (_, handle) = state.live.pop_first()?;
        Some(handle)
    }
}
