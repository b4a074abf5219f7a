//! What the threads of one running block share, whatever its types.

use std::sync::Arc;
use std::time::Duration;

use crate::cancel::{CancelHook, CancelToken, Cancelled, Owner, with_token};
use crate::sync::atomic::{
    AtomicU8,
    Ordering::{Acquire, Release},
};
use crate::sync::{Condvar, Mutex, lock, wait_until};
use crate::threads::{Job, Lead, Need, Start, Supply};
use crate::unwind::{self, Payload};

/// The options that do not depend on the block's types.
pub(crate) struct Settings<'a> {
    pub(crate) limit: Option<usize>,
    pub(crate) buffer: Option<usize>,
    pub(crate) timeout: Option<Duration>,
    pub(crate) cancel: Option<&'a CancelToken>,
    pub(crate) threads: Supply<'a>,
}

impl Settings<'_> {
    pub(crate) fn is_interruptible(&self) -> bool {
        self.timeout.is_some() || self.cancel.is_some()
    }
}

/// What has happened to a block. Unlike a token's reason, causes add up: a deadline
/// that follows an error stops loops that the error did not.
#[derive(Clone, Copy)]
pub(crate) enum Cause {
    /// A deadline, a call of `cancel`, or anything in a parent.
    Outside = 1,
    Error = 2,
    /// A race is won, or a consumer has all that it needs.
    Success = 4,
    Panic = 8,
}

/// An entry's index and, in a loop, an item's.
type Place = (usize, Option<usize>);

pub struct Block<'a> {
    pub(crate) settings: Settings<'a>,
    /// Whether anything runs beside an entry: another, or a consumer.
    pub(crate) has_siblings: bool,
    pub(crate) token: CancelToken,
    status: Arc<Status>,
    /// Ties `token` to the enclosing block's, and to the one given to `cancel =`.
    _parents: [Option<CancelHook>; 2],
    /// The first place in the source where an interruption skipped work.
    skipped: Mutex<Option<Place>>,
}

/// The part that the token reaches, from threads that know nothing of the block.
#[derive(Default)]
struct Status {
    /// A bit for each [`Cause`]. It is set before the token is cancelled and counts
    /// only afterwards, so that a task and a loop never disagree.
    causes: AtomicU8,
    /// The first panic. Its lock is also the one that waiters sleep on.
    panic: Mutex<Option<Payload>>,
    changed: Condvar,
}

impl Owner for Status {
    fn interrupt(&self) {
        self.causes.fetch_or(Cause::Outside as u8, Release);
    }

    fn wake(&self) {
        // Through the lock, a waiter has either not yet asked or is already asleep.
        drop(lock(&self.panic));
        self.changed.notify_all();
    }

    fn keep_panic(&self, payload: Payload) -> Option<Payload> {
        let mut first = lock(&self.panic);
        self.causes.fetch_or(Cause::Panic as u8, Release);
        self.changed.notify_all();
        if first.is_some() { Some(payload) } else { first.replace(payload) }
    }
}

impl<'a> Block<'a> {
    pub(super) fn new(settings: Settings<'a>, has_siblings: bool) -> Self {
        let status = Arc::new(Status::default());
        let token = CancelToken::owned_by(status.clone());
        let _parents = [CancelToken::try_current().as_ref(), settings.cancel]
            .map(|parent| parent.map(|parent| parent.adopt(&token)));
        Self { settings, has_siblings, token, status, _parents, skipped: Mutex::new(None) }
    }

    /// [`Supply::crew`], with this block current on every thread.
    pub(crate) fn crew(&self, need: Need, job: &Job<'_>, lead: &mut Lead<'_>) {
        #[cfg(feature = "tracing")]
        let in_span = crate::threads::spans::capture();
        let job = |role: usize, start: &mut Start<'_>| {
            let code = || with_token(Some(&self.token), || job(role, start));
            #[cfg(feature = "tracing")]
            let code = || in_span(&mut { code });
            self.catch(code);
        };
        with_token(Some(&self.token), || self.settings.threads.crew(need, &job, lead));
    }

    /// Runs user code. Its panic cancels the block, and resumes after the join.
    #[inline]
    pub(crate) fn catch<T>(&self, code: impl FnOnce() -> T) -> Option<T> {
        unwind::catch(code).map_err(|payload| self.keep_panic(payload)).ok()
    }

    #[cold]
    pub(super) fn keep_panic(&self, payload: Payload) {
        let loser = self.status.keep_panic(payload);
        let stray = unwind::catch(|| self.token.raise(Cancelled::SiblingFailed, true)).err();
        loser.into_iter().chain(stray).for_each(unwind::discard);
    }

    /// Drops `values` one by one, as two panics within one `drop` abort.
    pub(crate) fn discard<T>(&self, values: impl IntoIterator<Item = T>) {
        values.into_iter().for_each(|value| _ = self.catch(|| drop(value)));
    }

    pub(crate) fn cancel(&self, reason: Cancelled, cause: Cause) {
        self.status.causes.fetch_or(cause as u8, Release);
        self.catch(|| self.token.raise(reason, true));
    }

    /// While the block is not cancelled, this reads one flag.
    #[inline]
    pub(crate) fn has(&self, cause: Cause) -> bool {
        self.token.is_cancelled() && self.status.causes.load(Acquire) & cause as u8 != 0
    }

    /// Whether the block is cancelled from outside and has an error to return for that.
    /// One that has none skips nothing.
    pub(crate) fn is_interrupted(&self) -> bool {
        self.has(Cause::Outside) && self.settings.is_interruptible()
    }

    pub(crate) fn is_decided(&self) -> bool {
        self.has(Cause::Success) || self.has(Cause::Panic)
    }

    /// Waits until `done` holds, for at most `time`, and says whether it does. It is
    /// asked again after each cancellation and each [`wake`](Self::wake).
    pub(crate) fn wait(&self, time: Duration, done: &dyn Fn() -> bool) -> bool {
        drop(wait_until(&self.status.changed, lock(&self.status.panic), time, |_| done()));
        done()
    }

    pub(crate) fn wake(&self) {
        self.status.wake();
    }

    pub(crate) fn skip(&self, entry: usize, item: Option<usize>) {
        let mut first = lock(&self.skipped);
        *first = Some(first.map_or((entry, item), |first| first.min((entry, item))));
    }

    pub(super) fn skipped(&self) -> Option<Place> {
        self.token.is_cancelled().then(|| *lock(&self.skipped))?
    }

    /// Returns the block's first panic. Later ones go to whoever runs the hook.
    pub(super) fn end(self) -> Option<Payload> {
        self.token.disown();
        self.has(Cause::Panic).then(|| lock(&self.status.panic).take())?
    }
}
