//! The list of all errors of a block, each with the position of its task.

use std::error::Error;
use std::fmt::{self, Write};
use std::panic::Location;
use std::{slice, vec};

/// How many failures [`Errors`] displays.
const SHOWN: usize = 10;

/// The failures of an `on_error = collect` block or of a [`race!`](crate::race), in
/// source order: by entry, then by item.
///
/// If a `timeout` or `cancel` skipped work, one failure holds the reason, at the first
/// place that was skipped.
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
/// # Size
///
/// It holds every failure, at four words and the error for each, so millions of them take hundreds
/// of megabytes. A [consumer](crate::concurrent#consumers) can count them or log them instead.
///
/// `Debug` lists them all, and that is what `main` prints if it returns them, boxed or not. For the
/// short form, display them or convert them to `anyhow::Error`.
///
/// ```
/// let errors = concurrent_block::race!(for _ in 0..1000 { Err::<(), _>("miss") }).unwrap_err();
/// assert_eq!(errors.to_string().matches("miss").count(), 10);
/// assert_eq!(format!("{errors:?}").matches("miss").count(), 1000);
/// ```
///
/// # Causes
///
/// It displays the count and the first ten errors, each with its further lines indented under it.
/// It uses their alternate form (`{:#}`), in which anyhow and eyre include the causes. Most other
/// types keep theirs behind [`source`](Error::source):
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
#[derive(Debug)]
pub struct Errors<E> {
    failures: Vec<Failure<E>>,
}

/// One of a block's [`Errors`], and the task that it came from.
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
    /// What the task returned, converted to the block's error type.
    pub error: E,
    /// The entry's position in the block, from 0. Options do not count.
    pub entry: usize,
    /// The item's position in its loop, from 0. `None` for any other entry, and for a
    /// loop that failed before it had an iterator.
    pub item: Option<usize>,
    /// The entry's place in the source.
    pub location: &'static Location<'static>,
}

impl<E> Errors<E> {
    pub(super) fn new(mut failures: Vec<Failure<E>>) -> Self {
        failures.sort_unstable_by_key(|failure| (failure.entry, failure.item));
        Self { failures }
    }

    /// The number of failures.
    ///
    /// ```
    /// let errors = concurrent_block::race!(for n in 0..3 { Err::<(), _>(n) }).unwrap_err();
    /// assert_eq!(errors.len(), 3);
    /// ```
    #[must_use]
    pub fn len(&self) -> usize {
        self.failures.len()
    }

    /// Whether there is no failure, which happens only for a race with no task.
    ///
    /// ```
    /// let errors = concurrent_block::race!(for n in 0..0 { Err::<(), _>(n) }).unwrap_err();
    /// assert!(errors.is_empty());
    /// ```
    #[must_use]
    pub fn is_empty(&self) -> bool {
        self.failures.is_empty()
    }

    /// The failures, in source order.
    ///
    /// ```
    /// let errors = concurrent_block::race!(for n in 0..3 { Err::<(), _>(n) }).unwrap_err();
    /// assert!(errors.iter().map(|failure| failure.error).eq(0..3));
    /// ```
    pub fn iter(&self) -> slice::Iter<'_, Failure<E>> {
        self.failures.iter()
    }
}

impl<E> IntoIterator for Errors<E> {
    type Item = Failure<E>;
    type IntoIter = vec::IntoIter<Failure<E>>;

    fn into_iter(self) -> Self::IntoIter {
        self.failures.into_iter()
    }
}

impl<'a, E> IntoIterator for &'a Errors<E> {
    type Item = &'a Failure<E>;
    type IntoIter = slice::Iter<'a, Failure<E>>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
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
