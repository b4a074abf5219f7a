//! What the threads of one running block share, whatever its types.

use std::panic::Location;

use crate::cancelled::Cancelled;
use crate::current::{self, Ambient};
use crate::options::Settings;
use crate::sync::{Mutex, lock};
use crate::threads::{self, Job, Lead, Start};
use crate::token::{CancelHook, CancelToken, Cause};
use crate::unwind::{self, Payload};

/// An entry's index and, in a loop, an item's.
type Place = (usize, Option<usize>);

pub struct Block<'a> {
    pub(crate) settings: Settings<'a>,
    pub(crate) entries: usize,
    location: &'static Location<'static>,
    /// Also records why loops must stop, and the first panic: a hook can cause
    /// both from a thread that knows nothing of the block.
    pub(crate) token: CancelToken,
    /// Ties `token` to the enclosing block's, and to the one given to `cancel =`.
    _parents: [Option<CancelHook>; 2],
    ambient: Ambient,
    /// The first place in the source where an interruption skipped work.
    skipped: Mutex<Option<Place>>,
}

impl<'a> Block<'a> {
    pub(crate) fn new(
        settings: Settings<'a>,
        entries: usize,
        location: &'static Location<'static>,
    ) -> Self {
        let token = CancelToken::for_block();
        let parents = [
            current::token().map(|enclosing| enclosing.adopt(&token)),
            settings.cancel.map(|given| given.adopt(&token)),
        ];
        Self {
            settings,
            entries,
            location,
            ambient: Ambient::capture(),
            token,
            _parents: parents,
            skipped: Mutex::new(None),
        }
    }

    /// [`threads::crew`], with this block current on every thread.
    pub(crate) fn crew(&self, job: &Job<'_>, lead: &mut Lead<'_>) {
        let job = |role: usize, start: &mut Start<'_>| {
            self.catch(|| self.ambient.enter(&self.token, || job(role, start)));
        };
        current::with_token(Some(&self.token), || {
            threads::crew(&self.settings, self.location, &job, lead)
        });
    }

    /// Runs user code. Its panic cancels the block, and resumes after the join.
    #[inline]
    pub(crate) fn catch<T>(&self, code: impl FnOnce() -> T) -> Option<T> {
        unwind::catch(code).map_err(|payload| self.token.keep_panic(payload)).ok()
    }

    /// Drops `values` one by one, as two panics within one `drop` abort.
    pub(crate) fn discard<T>(&self, values: impl IntoIterator<Item = T>) {
        for value in values {
            self.catch(|| drop(value));
        }
    }

    pub(crate) fn cancel(&self, reason: Cancelled, cause: Cause) {
        self.catch(|| self.token.raise(reason, cause));
    }

    /// Whether the block is cancelled from outside and has an error to return for that.
    /// One that has none skips nothing.
    #[inline]
    pub(crate) fn is_interrupted(&self) -> bool {
        self.token.has(Cause::Outside)
            && (self.settings.timeout.is_some() || self.settings.cancel.is_some())
    }

    #[inline]
    pub(crate) fn is_decided(&self) -> bool {
        self.token.has(Cause::Win) || self.has_panicked()
    }

    #[inline]
    pub(crate) fn has_panicked(&self) -> bool {
        self.token.has(Cause::Panic)
    }

    pub(crate) fn skip(&self, entry: usize, item: Option<usize>) {
        let mut first = lock(&self.skipped);
        *first = Some(first.map_or((entry, item), |first| first.min((entry, item))));
    }

    pub(crate) fn skipped(&self) -> Option<Place> {
        *lock(&self.skipped)
    }

    /// Leaves the parent tokens, and returns the first panic.
    pub(crate) fn end(self) -> Option<Payload> {
        self.token.end_block()
    }
}
