//! The list of all errors of a block, each with the position of its task.

use std::error::Error;
use std::fmt::{self, Write};
use std::panic::Location;
use std::{slice, vec};

use super::Place;

/// How many failures [`Errors`] displays.
const SHOWN: usize = 10;

/// All the errors of a block that has `on_error = collect`, or of a [`race!`](crate::race) in which
/// no task succeeded.
///
/// Each error is stored in a [`Failure`], which also identifies the task. The failures are sorted
/// by the position of the entry in the block, and then by the position of the item in its loop.
///
/// If `timeout` or `cancel` made the block skip work, the list has one more failure, which stands
/// for that work. [`first_skipped`](Self::first_skipped) returns that failure.
///
/// # Examples
///
/// ```
/// use concurrent_block::concurrent;
///
/// let errors = concurrent!(
///     on_error = collect,
///     for text in ["1", "two", "3", ""] { text.parse::<u8>() }
/// )
/// .unwrap_err();
/// let items: Vec<_> = errors.into_iter().map(|failure| failure.item).collect();
/// assert_eq!(items, [Some(1), Some(3)]);
/// ```
///
/// # Printing the errors
///
/// `Display` shows the number of failures and the first ten errors. Each error starts on a new
/// line, and any further lines of its message are indented. If work was skipped, a last line says so.
///
/// `Debug` shows every failure. If `main` returns `Errors`, directly or in a `Box`, Rust prints the
/// `Debug` form, which can be very long. To get the short form, print the errors with `{}` or
/// convert them to `anyhow::Error`.
///
/// ```
/// let errors = concurrent_block::race!(for _ in 0..1000 { Err::<(), _>("no match") }).unwrap_err();
/// assert_eq!(errors.to_string().matches("no match").count(), 10);
/// assert_eq!(format!("{errors:?}").matches("no match").count(), 1000);
/// ```
///
/// `Display` formats each error with `{:#}`, so errors from anyhow and eyre include their causes.
/// Most other error types provide their causes only through [`source`](Error::source). To print
/// those causes, follow `source` yourself:
///
/// ```
/// use concurrent_block::concurrent;
/// use std::{error::Error, ffi::CString, iter};
///
/// let name = CString::new([0xff]).unwrap();
/// for failure in concurrent!(on_error = collect, name.into_string()).unwrap_err() {
///     let chain = iter::successors(Some(&failure.error as &dyn Error), |&error| error.source());
///     let messages: Vec<String> = chain.map(ToString::to_string).collect();
///     eprintln!("{}: {}", failure.location, messages.join(": "));
/// #   assert_eq!(messages.len(), 2);
/// }
/// ```
///
/// # Memory use
///
/// Each failure takes the size of its error plus four machine words, so millions of failures can
/// take hundreds of megabytes. If you expect that many, use a
/// [consumer](crate::concurrent#consumers) to count or log the errors instead of collecting them.
pub struct Errors<E> {
    failures: Box<[Failure<E>]>,
    /// The index of the failure that stands for the skipped work. If no work was skipped, the index
    /// is past the end of the list.
    skipped: usize,
}

/// One error from a list of [`Errors`], together with the position of the task that returned it.
///
/// # Examples
///
/// ```
/// use concurrent_block::concurrent;
///
/// let errors = concurrent!(on_error = collect, Ok(1), Err::<(), _>("no")).unwrap_err();
/// let failure = errors.iter().next().unwrap();
/// assert_eq!((failure.error, failure.entry, failure.item), ("no", 1, None));
/// assert_eq!(failure.to_string(), format!("{}: no", failure.location));
/// ```
#[derive(Debug)]
#[non_exhaustive]
pub struct Failure<E> {
    /// The error that the task returned, converted to the block's error type.
    pub error: E,
    /// The index of the entry in the block, starting at 0. Options are not counted.
    pub entry: usize,
    /// The index of the item in its loop, starting at 0. This is `None` if the entry is not a loop,
    /// or if the loop failed before it had an iterator.
    pub item: Option<usize>,
    /// The file, line and column of the entry in your source code.
    pub location: &'static Location<'static>,
}

impl<E> Errors<E> {
    pub(super) fn new(mut failures: Vec<Failure<E>>, first_skipped: Option<Place>) -> Self {
        failures.sort_unstable_by_key(Failure::place);
        let skipped = match first_skipped {
            Some(place) => failures.partition_point(|failure| failure.place() < place),
            None => failures.len(),
        };
        Self { failures: failures.into(), skipped }
    }

    /// Returns the number of failures.
    ///
    /// # Examples
    ///
    /// ```
    /// let errors = concurrent_block::race!(for n in 0..3 { Err::<(), _>(n) }).unwrap_err();
    /// assert_eq!(errors.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.failures.len()
    }

    /// Returns `true` if there are no failures. This happens only for a race that had no tasks.
    ///
    /// # Examples
    ///
    /// ```
    /// let errors = concurrent_block::race!(for n in 0..0 { Err::<(), _>(n) }).unwrap_err();
    /// assert!(errors.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.failures.is_empty()
    }

    /// Returns an iterator over the failures, sorted by entry and then by item.
    ///
    /// # Examples
    ///
    /// ```
    /// let errors = concurrent_block::race!(for n in 0..3 { Err::<(), _>(n) }).unwrap_err();
    /// assert!(errors.iter().map(|failure| failure.error).eq(0..3));
    /// ```
    pub fn iter(&self) -> slice::Iter<'_, Failure<E>> {
        self.failures.iter()
    }

    /// Returns the failure that stands for the work that `timeout` or `cancel` made the block skip,
    /// or `None` if the block knows that every task ran.
    ///
    /// However many tasks were skipped, the list has only this one failure for them. So a program
    /// that retries only the listed items would lose the rest. The failure's error is the reason
    /// for the cancellation, and its position says where the skipped work starts:
    ///
    /// - If [`item`](Failure::item) is `Some(n)`, the loop at [`entry`](Failure::entry) ran its
    ///   first `n` items, and no later item. If the iterator does not know its length, there [may
    ///   be no later item][leftover].
    /// - If `item` is `None`, the block was cancelled before it started, and no task ran.
    ///
    /// In a block with several loops, the position is in the first loop that skipped items. The
    /// loops before that loop ran all their items. The loops after it may have skipped items too,
    /// and the list does not say which. If you need to know, give each loop a block of its own.
    ///
    /// [leftover]: crate::concurrent#the-result-of-a-cancelled-block
    ///
    /// # Examples
    ///
    /// Item 1 fails, and the block is cancelled during item 3. Items 4 and 5 never start.
    ///
    /// ```
    /// use concurrent_block::{CancelToken, concurrent};
    /// use std::io;
    ///
    /// let token = CancelToken::new();
    /// let upload = |part: usize| {
    ///     if part == 3 {
    ///         token.cancel();
    ///     }
    ///     if part == 1 { Err(io::Error::other("rejected")) } else { Ok(()) }
    /// };
    /// let errors = concurrent!(
    ///     on_error = collect,
    ///     cancel = &token,
    ///     limit = 1,
    ///     for part in 0..6 { upload(part) }
    /// )
    /// .unwrap_err();
    ///
    /// let listed: Vec<_> = errors.iter().map(|failure| failure.item).collect();
    /// assert_eq!(listed, [Some(1), Some(4)]);
    /// assert_eq!(errors.first_skipped().unwrap().item, Some(4));
    /// ```
    #[must_use]
    pub fn first_skipped(&self) -> Option<&Failure<E>> {
        self.failures.get(self.skipped)
    }
}

impl<E> Failure<E> {
    fn place(&self) -> Place {
        Place { entry: self.entry, item: self.item }
    }
}

impl<E> IntoIterator for Errors<E> {
    type Item = Failure<E>;
    type IntoIter = vec::IntoIter<Failure<E>>;

    fn into_iter(self) -> Self::IntoIter {
        self.failures.into_vec().into_iter()
    }
}

impl<'a, E> IntoIterator for &'a Errors<E> {
    type Item = &'a Failure<E>;
    type IntoIter = slice::Iter<'a, Failure<E>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl<E: fmt::Debug> fmt::Debug for Errors<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Errors");
        fields.field("failures", &self.failures);
        if let Some(failure) = self.first_skipped() {
            fields.field("first_skipped", failure);
        }
        fields.finish()
    }
}

impl<E: fmt::Display> fmt::Display for Errors<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.len() {
            0 => f.write_str("0 tasks failed: there was none to run")?,
            1 => f.write_str("1 task failed:")?,
            count => write!(f, "{count} tasks failed:")?,
        }
        for failure in self.iter().take(SHOWN) {
            write_indented(f, failure)?;
        }
        if self.len() > SHOWN {
            write!(f, "\n  and {} more", self.len() - SHOWN)?;
        }
        if let Some(failure) = self.first_skipped() {
            write_indented(f, &format_args!("some tasks did not run, starting at {failure}"))?;
        }
        Ok(())
    }
}

/// Writes `failure` on a new, indented line. Any further lines of its message get more indentation.
fn write_indented(f: &mut fmt::Formatter<'_>, failure: &dyn fmt::Display) -> fmt::Result {
    let mut text = String::new();
    write!(text, "{failure}")?;
    for (index, line) in text.split('\n').enumerate() {
        let indent = match line {
            "" => "",
            _ if index == 0 => "  ",
            _ => "    ",
        };
        write!(f, "\n{indent}{line}")?;
    }
    Ok(())
}

impl<E: fmt::Display> fmt::Display for Failure<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.item {
            Some(item) => write!(f, "{}, item {item}: ", self.location)?,
            None => write!(f, "{}: ", self.location)?,
        }
        write!(f, "{:#}", self.error)
    }
}

impl<E: fmt::Debug + fmt::Display> Error for Errors<E> {}
