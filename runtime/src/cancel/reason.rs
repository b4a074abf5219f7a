//! Why work was cancelled.

use std::error::Error;
use std::ops::BitOr;
use std::{fmt, io};

/// The reason why a block or a token was cancelled.
///
/// A token keeps its first reason, even if it is later cancelled for another reason. A nested block
/// gets the reason of the enclosing block.
///
/// # Examples
///
/// ```
/// use concurrent_block::{Cancelled, concurrent, sleep};
/// use std::time::Duration;
///
/// let result = concurrent!(timeout = Duration::from_millis(1), sleep(Duration::MAX));
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
///
/// To use `timeout`, `cancel` or `checkpoint()?` with your own error type, implement
/// `From<Cancelled>` for that type. `io::Error`, `anyhow::Error` and boxed errors already have the
/// conversion, but `String` does not.
///
/// ```
/// use concurrent_block::{Cancelled, concurrent, sleep};
/// use std::time::Duration;
///
/// #[derive(Debug, PartialEq)]
/// enum FetchError {
///     NotFound,
///     Cancelled(Cancelled),
/// }
///
/// impl From<Cancelled> for FetchError {
///     fn from(reason: Cancelled) -> Self {
///         Self::Cancelled(reason)
///     }
/// }
///
/// fn fetch() -> Result<String, FetchError> {
///     sleep(Duration::MAX)?;
///     Err(FetchError::NotFound)
/// }
///
/// let result = concurrent!(timeout = Duration::from_millis(1), fetch());
/// assert_eq!(result, Err(FetchError::Cancelled(Cancelled::TimedOut)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cancelled {
    /// Another task of the block, or the block's consumer, returned an error or panicked.
    SiblingFailed,
    /// The block's `timeout` passed.
    TimedOut,
    /// [`CancelToken::cancel`](crate::CancelToken::cancel) was called.
    Requested,
    /// Another task of the [`race!`](crate::race) succeeded.
    RaceWon,
    /// The block's consumer returned `Ok` before the loop had ended.
    NotNeeded,
}

impl Cancelled {
    /// Every reason, at the index of its discriminant.
    pub(crate) const ALL: [Self; 5] =
        [Self::SiblingFailed, Self::TimedOut, Self::Requested, Self::RaceWon, Self::NotNeeded];
}

impl fmt::Display for Cancelled {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::SiblingFailed => "cancelled because another task failed",
            Self::TimedOut => "timed out",
            Self::Requested => "cancelled on request",
            Self::RaceWon => "cancelled because another task won the race",
            Self::NotNeeded => "cancelled because the result is not needed",
        })
    }
}

impl Error for Cancelled {}

/// [`Cancelled::TimedOut`] becomes an error of the kind [`TimedOut`](io::ErrorKind::TimedOut).
/// Every other reason becomes an error of the kind [`Other`](io::ErrorKind::Other). The kind is
/// never `Interrupted`, because functions such as `read_to_end` would retry that error forever.
///
/// The `io::Error` contains the reason, which you can get back with `downcast`.
///
/// ```
/// use concurrent_block::Cancelled;
/// use std::io;
///
/// let error = io::Error::from(Cancelled::Requested);
/// assert_eq!(error.kind(), io::ErrorKind::Other);
/// assert_eq!(error.downcast().ok(), Some(Cancelled::Requested));
/// ```
impl From<Cancelled> for io::Error {
    fn from(reason: Cancelled) -> Self {
        match reason {
            Cancelled::TimedOut => Self::new(io::ErrorKind::TimedOut, reason),
            _ => Self::other(reason),
        }
    }
}

/// The set of events that have cancelled a token.
///
/// A token keeps only its first reason, but it keeps every cause, because different causes stop
/// different loops. For example, a deadline that passes after an error stops a loop that the error
/// did not stop.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Cause(pub(super) u8);

impl Cause {
    pub(crate) const NONE: Self = Self(0);
    /// The deadline passed, `cancel` was called, or a parent token was cancelled for any cause.
    pub(crate) const OUTSIDE: Self = Self(1);
    pub(crate) const ERROR: Self = Self(2);
    /// A task won the race, or the consumer returned `Ok` before the loop had ended.
    pub(crate) const SUCCESS: Self = Self(4);
    pub(crate) const PANIC: Self = Self(8);

    pub(super) fn contains(self, causes: Self) -> bool {
        self.0 & causes.0 == causes.0
    }

    pub(super) fn insert(&mut self, causes: Self) {
        self.0 |= causes.0;
    }
}

impl BitOr for Cause {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
