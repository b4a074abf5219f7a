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
        let add = |count: usize| (need == Need::Required || count < CEILING).then_some(count + 1);
        THREADS.fetch_update(Relaxed, Relaxed, add).or(Err(io::ErrorKind::WouldBlock))?;
        let mut handles = lock(&self.handles);
        let key = handles.next_key;
        handles.next_key += 1;
        handles.live.insert(key, spawn(key).inspect_err(|_| _ = THREADS.fetch_sub(1, Relaxed))?);
        Ok(())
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
        let next = || {
            let mut handles = lock(&self.handles);
            handles.ended.take().or_else(|| Some(handles.live.pop_first()?.1))
        };
        std::iter::from_fn(next).for_each(self.join);
    }
}
