//! The state that all the handles of one token share. Nodes form a tree.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::time::{Duration, Instant};

use super::reason::{Cancelled, Cause};
use crate::sync::atomic::AtomicU8;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::thread::ThreadId;
use crate::sync::{Condvar, Mutex, Signal, lock, wait_until};
use crate::unwind::{self, Payload};

#[derive(Default)]
pub(super) struct Node {
    /// Zero if the token is not cancelled, or else the first reason's discriminant plus one.
    ///
    /// It is written under the `state` lock, so that a thread which is about to sleep cannot miss
    /// it. It is written with `Release`, so that a thread which reads it also sees everything that
    /// happened before the cancellation.
    pub(super) reason: AtomicU8,
    /// The bits of every [`Cause`] so far. `has` ignores them until `reason` is set, so that a loop
    /// never stops while its tasks still see a token that is not cancelled.
    pub(super) causes: AtomicU8,
    /// The nearest deadline of this token's block and of the blocks above it. It never changes,
    /// so reading it needs no lock.
    pub(super) deadline: Option<Deadline>,
    /// How many hooks have been registered so far. It is written under the `state` lock. A thread
    /// reads it without the lock only to notice its own hooks, which needs no ordering.
    pub(super) hook_count: AtomicUsize,
    pub(super) state: Mutex<State>,
    pub(super) changed: Condvar,
}

#[derive(Default)]
pub(super) struct State {
    /// The keys increase in the order of registration.
    pub(super) listeners: BTreeMap<u64, Listener>,
    pub(super) next_key: u64,
    /// The parents of a running block's token.
    pub(super) parents: [Option<Arc<Node>>; 2],
    /// The causes with which this token and all its descendants have been marked.
    pub(super) fully_marked: Cause,
    /// Whether this token's block has a timer that may still cancel the token.
    pub(super) has_timer: bool,
    /// Whether this is the token of a running block, which will resume `panic`.
    pub(super) has_block: bool,
    pub(super) panic: Option<Payload>,
}

pub(super) enum Listener {
    Child(Arc<Node>),
    /// A signal that is woken for every new cause, and not only for the first.
    Waiter(Signal),
    /// A hook that has not run. A thread claims the hook by replacing it with `Running` under the
    /// token's lock, so only one thread runs it. That thread removes the listener afterwards.
    Hook(Hook),
    Running(ThreadId),
}

pub(super) struct Hook {
    pub(super) code: Box<dyn FnOnce() + Send>,
    /// The value of `hook_count` before this hook was counted.
    pub(super) number: usize,
    pub(super) status: HookStatus,
}

/// Decides whether a block that succeeds early runs a hook. The value that the block returns may
/// hold the hook's guard, and running the hook would then damage that value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum HookStatus {
    /// This thread registered the hook, and may need it to get out of a blocking call.
    InUseBy(ThreadId),
    /// The task or consumer that registered the hook has ended.
    LeftBehind,
    /// The block succeeded early after the hook was left behind, so the hook never runs.
    Spared,
}

/// A token's nearest deadline.
pub(super) struct Deadline {
    pub(super) at: Instant,
    /// The token of the block whose `timeout` set the deadline. This is `None` in that token
    /// itself, which would otherwise keep itself alive.
    pub(super) owner: Option<Arc<Node>>,
}

impl Node {
    #[inline]
    pub(super) fn is_cancelled(&self) -> bool {
        self.reason.load(Acquire) != 0
    }

    #[inline]
    pub(super) fn checkpoint(&self) -> Result<(), Cancelled> {
        match self.reason.load(Acquire) {
            0 => Ok(()),
            reason => Err(Cancelled::ALL[usize::from(reason - 1)]),
        }
    }

    #[inline]
    pub(super) fn has(&self, causes: Cause) -> bool {
        self.is_cancelled() && self.causes.load(Acquire) & causes.0 != 0
    }

    /// Sleeps until `done` returns `true` or `time` has passed.
    pub(super) fn wait(&self, time: Duration, done: impl FnMut(&mut State) -> bool) {
        drop(wait_until(&self.changed, lock(&self.state), time, done));
    }

    /// Stores the block's first panic, and drops any later panic. Returns `payload` if the token
    /// belongs to no running block.
    pub(super) fn keep_panic(&self, payload: Payload) -> Option<Payload> {
        let mut state = lock(&self.state);
        if !state.has_block {
            return Some(payload);
        }
        self.causes.fetch_or(Cause::PANIC.0, Release);
        if state.panic.is_some() {
            drop(state);
            unwind::discard(payload);
        } else {
            state.panic = Some(payload);
        }
        None
    }
}

impl fmt::Debug for Node {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("CancelToken").field("cancelled", &self.checkpoint().err()).finish()
    }
}
