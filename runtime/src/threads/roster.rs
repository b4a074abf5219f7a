//! The handles of a set of threads, and the count of all such threads. An ended thread keeps its
//! stack until it is joined, so each joins those that ended before it, and whoever started them
//! joins the rest.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::sync::{Mutex, lock};

/// A default Linux aborts a process at about 16,000 threads, as each takes four of its
/// 65,530 mappings.
const CEILING: usize = 10_000;

/// The threads of all rosters that have not left.
static THREADS: AtomicUsize = AtomicUsize::new(0);

/// Whether a crew can do without a helper.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Need {
    /// It could hang without one, so the ceiling does not apply.
    Required,
    Optional,
}

pub(crate) struct Roster<H> {
    handles: Mutex<Handles<H>>,
    join: fn(H),
}

/// A handle that is in neither place is being joined.
struct Handles<H> {
    live: BTreeMap<u64, H>,
    next_key: u64,
    /// A thread that joins nobody any more, so that no join waits for another.
    ended: Option<H>,
}

impl<H> Roster<H> {
    pub(crate) fn new(join: fn(H)) -> Self {
        let handles = Mutex::new(Handles { live: BTreeMap::new(), next_key: 0, ended: None });
        Self { handles, join }
    }

    /// `spawn` starts a thread whose last act is to [`leave`](Self::leave) with this key.
    pub(crate) fn enrol(
        &self,
        need: Need,
        spawn: impl FnOnce(u64) -> io::Result<H>,
    ) -> io::Result<()> {
        let one_more =
            |count: usize| (need == Need::Required || count < CEILING).then_some(count + 1);
        if THREADS.fetch_update(Relaxed, Relaxed, one_more).is_err() {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        // Held until the handle is in, so that the thread cannot leave before that.
        let mut handles = lock(&self.handles);
        let key = handles.next_key;
        handles.next_key += 1;
        match spawn(key) {
            Ok(handle) => {
                handles.live.insert(key, handle);
                Ok(())
            }
            Err(refusal) => {
                THREADS.fetch_sub(1, Relaxed);
                Err(refusal)
            }
        }
    }

    pub(crate) fn leave(&self, key: u64) {
        let mut handles = lock(&self.handles);
        while let Some(earlier) = handles.ended.take() {
            drop(handles);
            (self.join)(earlier);
            handles = lock(&self.handles);
        }
        handles.ended = handles.live.remove(&key);
        THREADS.fetch_sub(1, Relaxed);
    }

    /// Returns when every thread has ended, thread-local destructors included. It takes
    /// one handle at a time, so that a slow thread keeps no other from being joined.
    pub(crate) fn join_all(&self) {
        while let Some(handle) = self.take_any() {
            (self.join)(handle);
        }
    }

    fn take_any(&self) -> Option<H> {
        let mut handles = lock(&self.handles);
        if handles.ended.is_some() {
            return handles.ended.take();
        }
        let (_, handle) = handles.live.pop_first()?;
        Some(handle)
    }
}
