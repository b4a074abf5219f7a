//! The iterator that a consumer gets.

use std::iter::FusedIterator;
use std::{fmt, panic, thread};

use super::stream::{Next, Stream};
use crate::block::Block;
use crate::cancel::Cause;

/// The results of a loop while it runs, as the consumer given to `in_order` or
/// `as_completed` gets them. See [`concurrent!`](crate::concurrent#consumers).
///
/// `next` waits for the result that is due. If a `timeout` or `cancel` skipped work, the
/// last result is that reason as an error, so the consumer's `None` never hides a short run.
///
/// It is `Send`, so it can feed another block's loop. If that loop stops, its adaptors get an
/// early `None`, which is a [cut](crate::concurrent#input-that-blocks).
///
/// ```
/// use concurrent_block::{Results, concurrent};
/// use std::num::ParseIntError;
///
/// fn sum_of_squares(numbers: Results<'_, u32, ParseIntError>) -> Result<u32, ParseIntError> {
///     concurrent!(limit = 2, for n in numbers { Ok(n?.pow(2)) }, as_completed = |squares| squares.sum())
/// }
///
/// let total = concurrent!(for text in ["3", "4"] { text.parse() }, in_order = sum_of_squares);
/// assert_eq!(total, Ok(25));
/// ```
///
/// # Panics
///
/// After a panic in the block, `next` unwinds where it would wait or return `None`, and the
/// block resumes the first panic. On a thread that is unwinding already, it returns `None`.
#[must_use = "results that are not read are dropped, errors too"]
pub struct Results<'a, T, E> {
    /// Set to `None` after the last result, which makes the iterator fused.
    stream: Option<&'a Stream<T, E>>,
    block: &'a Block<'a>,
}

impl<'a, T, E> Results<'a, T, E> {
    pub(crate) fn new(stream: &'a Stream<T, E>, block: &'a Block<'a>) -> Self {
        Self { stream: Some(stream), block }
    }
}

impl<T, E> Iterator for Results<'_, T, E> {
    type Item = Result<T, E>;

    fn next(&mut self) -> Option<Self::Item> {
        match self.stream?.next(self.block)? {
            Next::Result(result) => Some(result),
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

/// Except after a [cut](crate::concurrent#input-that-blocks): if the loop had borrowed the results
/// themselves, the next reader goes on where it was.
impl<T, E> FusedIterator for Results<'_, T, E> {}

impl<T, E> fmt::Debug for Results<'_, T, E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Results").finish_non_exhaustive()
    }
}
