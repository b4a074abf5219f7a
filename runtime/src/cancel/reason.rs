//! Why work was cancelled.

use std::error::Error;
use std::{fmt, io};

/// Why a token was cancelled. The first reason stays, and nested blocks inherit it.
///
/// ```
/// use concurrent_block::{Cancelled, concurrent, sleep};
/// use std::time::Duration;
///
/// let result = concurrent!(timeout = Duration::from_millis(1), sleep(Duration::MAX));
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Cancelled {
    /// Another task of the block, or its consumer, returned an error or panicked.
    SiblingFailed,
    /// The block's `timeout` passed.
    TimedOut,
    /// [`CancelToken::cancel`](crate::CancelToken::cancel) was called.
    Requested,
    /// Another task of the [`race!`](crate::race) succeeded.
    RaceWon,
    /// The block's consumer returned `Ok` without waiting for the rest of the results.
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

/// A deadline becomes [`TimedOut`](io::ErrorKind::TimedOut) and the rest
/// [`Other`](io::ErrorKind::Other); never `Interrupted`, which `std` retries for
/// ever. The reason is kept as the inner error.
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
