//! What the threads of one running block share, whatever its types.

use std::time::Duration;

use crate::cancel::{CancelHook, CancelToken, Cancelled, Cause, with_token};
use crate::sync::{Mutex, lock};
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

/// An entry's index and, in a loop, an item's.
type Place = (usize, Option<usize>);

pub struct Block<'a> {
    pub(crate) settings: Settings<'a>,
    /// Whether anything runs beside an entry: another, or a consumer.
    pub(crate) has_siblings: bool,
    pub(crate) token: CancelToken,
    /// Ties `token` to the enclosing block's, and to the one given to `cancel =`.
    _parents: [Option<CancelHook>; 2],
    /// The first place in the source where an interruption skipped work.
    skipped: Mutex<Option<Place>>,
}

impl<'a> Block<'a> {
    pub(super) fn new(settings: Settings<'a>, has_siblings: bool) -> Self {
        let token = CancelToken::for_block();
        let _parents = [CancelToken::try_current().as_ref(), settings.cancel]
            .map(|parent| parent.map(|parent| parent.adopt(&token)));
        Self { settings, has_siblings, token, _parents, skipped: Mutex::new(None) }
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
    pub(crate) fn keep_panic(&self, payload: Payload) {
        self.token.keep_panic(payload);
        let stray = unwind::catch(|| self.token.raise(Cancelled::SiblingFailed, Cause::PANIC));
        stray.unwrap_or_else(unwind::discard);
    }

    /// Drops `values` one by one, as two panics within one `drop` abort.
    pub(crate) fn discard<T>(&self, values: impl IntoIterator<Item = T>) {
        values.into_iter().for_each(|value| _ = self.catch(|| drop(value)));
    }

    pub(crate) fn cancel(&self, reason: Cancelled, cause: Cause) {
        if !self.has(cause) {
            self.catch(|| self.token.raise(reason, cause));
        }
    }

    #[inline]
    pub(crate) fn has(&self, causes: Cause) -> bool {
        self.token.has(causes)
    }

    pub(crate) fn skip(&self, entry: usize, item: Option<usize>) {
        let mut first = lock(&self.skipped);
        *first = Some(first.map_or((entry, item), |first| first.min((entry, item))));
    }

    pub(super) fn skipped(&self) -> Option<Place> {
        self.token.is_cancelled().then(|| *lock(&self.skipped))?
    }

    /// Returns the first panic. The block leaves its parents now, and not as that panic unwinds,
    /// since the model checks cannot take a lock then.
    pub(super) fn end(self) -> Option<Payload> {
        self.token.end_block()
    }
}
