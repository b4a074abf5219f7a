//! The handles of a set of threads, and the count of all such threads. An ended thread keeps its
//! stack until it is joined, so each joins those that ended before it, and whoever started them
//! joins the rest.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::sync::{Mutex, lock};

/// A default Linux aborts a process at about 16,000 threads, as each takes four of its
/// 65,530 mappings.
const MAX_THREADS: usize = 10_000;

/// The threads of all rosters that have not left.
static LIVE_THREADS: AtomicUsize = AtomicUsize::new(0);

/// Whether a crew can do without a helper.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// It could hang without one, so the ceiling does not apply.
    Required,
    Optional,
}

pub(crate) struct JoinHandles<H> {
    state: Mutex<State<H>>,
    join: fn(H),
}

/// A handle that is in neither place is being joined.
struct State<H> {
    live: BTreeMap<u64, H>,
    next_key: u64,
    /// A thread that joins nobody any more, so that no join waits for another.
    ended: Option<H>,
}

impl<H> JoinHandles<H> {
    pub(crate) fn new(join: fn(H)) -> Self {
        let state = Mutex::new(State { live: BTreeMap::new(), next_key: 0, ended: None });
        Self { state, join }
    }

    /// `spawn` starts a thread whose last act is to [`before_exit`](Self::before_exit) with this key.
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
        // Held until the handle is in, so that the thread cannot leave before that.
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

    /// Returns when every thread has ended, thread-local destructors included. It takes
    /// one handle at a time, so that a slow thread keeps no other from being joined.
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
