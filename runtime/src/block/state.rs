//! The state that the threads of a running block share, apart from anything that depends on the
//! block's value and error types.

use std::time::{Duration, Instant};

use crate::cancel::{BlockToken, CancelToken, Cancelled, Cause, Links};
use crate::sync::atomic::AtomicBool;
use crate::sync::atomic::Ordering::{Acquire, Release};
use crate::sync::{Mutex, lock};
use crate::threads::{Job, Need, OwnerJob, Role, Start, Supply};
use crate::unwind::{self, Payload};

/// The options that do not depend on the block's types.
pub(crate) struct Settings<'a> {
    pub(crate) limit: Option<usize>,
    pub(crate) buffer: Option<usize>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) cancel: Option<&'a CancelToken>,
    /// Whether the block has both a consumer and `on_error = cancel`. In such a *fail-fast* block,
    /// an item's error goes to the slot instead of the consumer.
    pub(crate) fails_fast: bool,
    pub(crate) threads: Supply<'a>,
}

impl<'a> Settings<'a> {
    pub(crate) fn new(threads: Supply<'a>) -> Self {
        Self { limit: None, buffer: None, timeout: None, cancel: None, fails_fast: false, threads }
    }

    /// Whether the block has `timeout` or `cancel`, or is fail-fast. Only such a block skips work
    /// because of a cancellation from outside, and it reports the skipped work as a `Cancelled`
    /// error.
    pub(crate) fn is_interruptible(&self) -> bool {
        self.timeout.is_some() || self.cancel.is_some() || self.fails_fast
    }
}

/// The position of a task in its block. Positions are ordered by entry, and then by item.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Place {
    pub(crate) entry: usize,
    pub(crate) item: Option<usize>,
}

pub struct Block<'a> {
    pub(crate) settings: Settings<'a>,
    /// Whether the block has more than one entry, or has a consumer.
    pub(crate) has_siblings: bool,
    pub(crate) token: BlockToken,
    /// When the block's own `timeout` passes. `None` if the block has no `timeout`, or if the
    /// clock cannot represent that instant.
    pub(super) own_deadline: Option<Instant>,
    _links: Links,
    /// The first position at which work was skipped because of a cancellation from outside.
    first_skipped: Mutex<Option<Place>>,
    /// In a block with a consumer, whether the loop's entry has ended.
    has_entry_ended: AtomicBool,
}

impl<'a> Block<'a> {
    pub(super) fn new(settings: Settings<'a>, parts: usize) -> Self {
        let own_deadline = settings.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        let (token, links) = BlockToken::new(own_deadline, settings.cancel);
        Self {
            settings,
            has_siblings: parts > 1,
            token,
            own_deadline,
            _links: links,
            first_skipped: Mutex::new(None),
            has_entry_ended: AtomicBool::new(false),
        }
    }

    /// Calls [`Supply::run_with_helpers`], and makes this block's token current on every thread.
    pub(crate) fn run_with_helpers(&self, need: Need, job: &Job<'_>, owner_job: &mut OwnerJob<'_>) {
        #[cfg(feature = "tracing")]
        let in_span = crate::threads::spans::capture();
        let job = |role: Role, start: &mut Start<'_>| {
            let code = || self.token.as_current(|| job(role, start));
            #[cfg(feature = "tracing")]
            let code = || in_span(&mut { code });
            self.catch(code);
        };
        self.token.as_current(|| self.settings.threads.run_with_helpers(need, &job, owner_job));
    }

    /// Runs user code. If the code panics, cancels the block and returns `None`. The block resumes
    /// its first panic after the join.
    #[inline]
    pub(crate) fn catch<T>(&self, code: impl FnOnce() -> T) -> Option<T> {
        match unwind::catch(code) {
            Ok(value) => Some(value),
            Err(payload) => {
                self.keep_panic(payload);
                None
            }
        }
    }

    /// Like [`catch`](Self::catch), but for a task or a consumer, whose value may hold the guard of
    /// a hook.
    #[inline]
    pub(crate) fn catch_task<T>(&self, task: impl FnOnce() -> T) -> Option<T> {
        self.token.track_hooks(|| self.catch(task))
    }

    #[cold]
    pub(crate) fn keep_panic(&self, payload: Payload) {
        self.token.keep_panic(payload);
        let cancel = || self.token.cancel(Cancelled::SiblingFailed, Cause::PANIC);
        if let Err(later) = unwind::catch(cancel) {
            unwind::discard(later);
        }
    }

    /// Drops `values` one at a time, because two panics within one `drop` abort the process.
    pub(crate) fn discard<T>(&self, values: impl IntoIterator<Item = T>) {
        for value in values {
            self.catch(|| drop(value));
        }
    }

    pub(crate) fn cancel(&self, reason: Cancelled, cause: Cause) {
        if !self.has(cause) {
            self.catch(|| self.token.cancel(reason, cause));
        }
    }

    #[inline]
    pub(crate) fn has(&self, causes: Cause) -> bool {
        self.token.has(causes)
    }

    /// Whether the block is interruptible and has been cancelled from outside. A cancellation that
    /// is still on its way to the block counts too.
    pub(crate) fn is_interrupted(&self) -> bool {
        if !self.settings.is_interruptible() {
            return false;
        }
        self.token.catch_up();
        self.has(Cause::OUTSIDE)
    }

    /// Converts the reason for the block's cancellation into an error. Returns `None` if the block
    /// is not cancelled, if it has no conversion, or if the conversion panics.
    pub(crate) fn reason_as<E>(&self, into_error: Option<fn(Cancelled) -> E>) -> Option<E> {
        let into_error = into_error?;
        let reason = self.token.reason()?;
        self.catch(|| into_error(reason))
    }

    /// Records that work at `place` was skipped because of a cancellation from outside.
    pub(crate) fn skip(&self, place: Place) {
        let mut first = lock(&self.first_skipped);
        if first.is_none_or(|first| place < first) {
            *first = Some(place);
        }
    }

    pub(super) fn first_skipped(&self) -> Option<Place> {
        // Work is skipped only after a cancellation, and checking for that is cheaper than locking.
        if self.token.reason().is_some() { *lock(&self.first_skipped) } else { None }
    }

    /// Tells the consumer that its loop's entry has ended, and that any failure of the entry has
    /// been reported. The entry may have ended before it had an iterator, and so before it had any
    /// contact with the consumer.
    pub(super) fn end_entry(&self) {
        self.has_entry_ended.store(true, Release);
        self.token.wake_waiters();
    }

    pub(crate) fn has_entry_ended(&self) -> bool {
        self.has_entry_ended.load(Acquire)
    }

    /// Ends the block, and returns its first panic.
    ///
    /// This function takes `self` so that the block is unlinked from its parent tokens before the
    /// panic is resumed. Unlinking takes a lock, and loom cannot take a lock during unwinding.
    pub(super) fn end(self) -> Option<Payload> {
        self.token.end_block()
    }
}
