//! The iterator that a consumer gets.

use std::iter::FusedIterator;
use std::{fmt, panic, thread};

use super::stream::{Next, Stream};
use crate::block::{Block, Context};
use crate::cancel::{Cancelled, Cause};

/// An iterator over the results of a running loop. A [consumer](crate::concurrent#consumers)
/// receives this iterator as its argument.
///
/// `next` blocks until the next result is ready. With `in_order`, that is the result of the next
/// item in input order. With `as_completed`, it is the result of whichever task finishes next.
///
/// If the loop stops early, the last result is an error that holds the reason for the
/// cancellation. This happens if a cancellation made the loop skip items, or if an item fails in a
/// block with [`on_error = cancel`](crate::concurrent#errors-and-consumers). Once the consumer has
/// received that error, the block fails even if the consumer returns `Ok`.
///
/// # Panics
///
/// After a panic in the block, for example in a task or in the loop's iterator, `next` unwinds
/// instead of waiting or returning `None`, so that the consumer cannot mistake the results for
/// complete. The block catches this unwinding, and resumes the original panic. If the thread is
/// already unwinding, `next` returns `None`.
///
/// # Examples
///
/// A consumer can be a function. `Results` is `Send`, so the consumer can use it as the input of a
/// second loop, which makes a [pipeline](crate::concurrent#pipelines).
///
/// ```
/// use concurrent_block::{Results, concurrent};
/// use std::{fs, io};
///
/// fn count_lines(texts: Results<'_, String, io::Error>) -> io::Result<usize> {
///     concurrent!(
///         on_error = cancel,
///         limit = 2,
///         for text in texts { Ok(text?.lines().count()) },
///         as_completed = |counts| counts.sum(),
///     )
/// }
///
/// let lines = concurrent!(
///     on_error = cancel,
///     for path in ["Cargo.toml"] { fs::read_to_string(path) },
///     in_order = count_lines,
/// )?;
/// assert!(lines > 0);
/// # Ok::<(), io::Error>(())
/// ```
#[must_use = "results that are not read are dropped, errors too"]
pub struct Results<'a, T, E> {
    /// Set to `None` after the last result, which makes the iterator fused.
    stream: Option<&'a Stream<T, E>>,
    block: &'a Block<'a>,
    into_error: Option<fn(Cancelled) -> E>,
}

impl<'a, T, E> Results<'a, T, E> {
    pub(crate) fn new<W>(stream: &'a Stream<T, E>, context: &Context<'a, E, W>) -> Self {
        Self { stream: Some(stream), block: context.block, into_error: context.into_error }
    }
}

impl<T, E> Iterator for Results<'_, T, E> {
    type Item = Result<T, E>;

    fn next(&mut self) -> Option<Self::Item> {
        match self.stream?.next(self.block)? {
            Next::Result(result) => Some(result),
            // If the conversion panics, the second call of `next` unwinds.
            Next::Incomplete => {
                self.block.reason_as(self.into_error).map(Err).or_else(|| self.next())
            }
            Next::End if self.block.has(Cause::PANIC) && !thread::panicking() => {
                panic::resume_unwind(Box::new("the loop that produces these results has panicked"))
            }
            Next::End => {
                self.stream = None;
                None
            }
        }
    }
}

/// There is one exception. If a loop borrows the `Results` and then stops, the loop gets an early
/// `None`. You can [continue to read](crate::manual::advanced#continuing-to-read-after-the-block)
/// the remaining results afterwards.
impl<T, E> FusedIterator for Results<'_, T, E> {}

impl<T, E> fmt::Debug for Results<'_, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").finish_non_exhaustive()
    }
}
