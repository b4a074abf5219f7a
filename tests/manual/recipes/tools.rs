//! Inputs and failures that the tests of the recipes share. Every recipe imports all of them, and a
//! recipe's own imports take precedence.

pub use std::io::{self, ErrorKind, Read, Write};
pub use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::SeqCst};
pub use std::sync::{Mutex, mpsc};
pub use std::time::Duration;
pub use std::{fs, iter, thread};

pub use concurrent_block::{CancelToken, Cancelled};

pub use crate::support::{Events, Gauge, HOUR, cancellation, watchdog};

/// The number of items in a test.
pub const COUNT: u32 = 3000;

/// The positions at which a stage is made to fail.
pub const PLACES: [u32; 3] = [0, COUNT / 2, COUNT - 1];

/// A position that no item has.
pub const NOWHERE: u32 = u32::MAX;

pub fn ids() -> Vec<u32> {
    (0..COUNT).collect()
}

/// The real cause of a failure, as opposed to any error that follows from it.
pub fn cause() -> io::Error {
    io::Error::other("the cause")
}

/// Returns `id` as text, or [`cause`] if `id` is `bad`.
pub fn fail_at(bad: u32, id: u32) -> io::Result<String> {
    if id == bad { Err(cause()) } else { Ok(id.to_string()) }
}

#[track_caller]
pub fn assert_cause<T>(result: Result<T, impl ToString>) {
    assert_eq!(result.err().map(|error| error.to_string()).as_deref(), Some("the cause"));
}

#[track_caller]
pub fn assert_kind<T>(result: io::Result<T>, kind: ErrorKind) {
    assert_eq!(result.err().map(|error| error.kind()), Some(kind));
}

#[track_caller]
pub fn assert_cancelled<T>(result: io::Result<T>, reason: Cancelled) {
    assert_eq!(result.err().map(|error| error.downcast().unwrap()), Some(reason));
}

/// The numbers below [`COUNT`] as text, with a word at the position `bad`.
pub fn texts(bad: u32) -> Vec<&'static str> {
    (0..COUNT).map(|id| if id == bad { "word" } else { &*id.to_string().leak() }).collect()
}

#[track_caller]
pub fn assert_all_ids(texts: impl IntoIterator<Item = String>) {
    let mut found: Vec<u32> = texts.into_iter().map(|text| text.parse().unwrap()).collect();
    found.sort();
    assert_eq!(found, ids());
}

/// The children of a node in a binary tree whose nodes are 1 to [`COUNT`].
pub fn children_of(node: u32) -> Vec<u32> {
    (2 * node..=2 * node + 1).filter(|&child| child <= COUNT).collect()
}

/// A folder of [`COUNT`] files. File `n` holds its own number, and `n % 3` further lines.
pub struct Files(tempfile::TempDir);

impl Files {
    pub fn new() -> Self {
        let files = Self(tempfile::tempdir().unwrap());
        for (id, path) in files.paths(NOWHERE).into_iter().enumerate() {
            fs::write(path, Self::content(id)).unwrap();
        }
        files
    }

    pub fn content(id: usize) -> String {
        format!("<{id}>\n{}", "more\n".repeat(id % 3))
    }

    /// The paths of the files, with a path that does not exist at the position `missing`.
    pub fn paths(&self, missing: u32) -> Vec<&'static str> {
        let name = |id: u32| if id == missing { "missing".to_owned() } else { id.to_string() };
        (0..COUNT).map(|id| &*self.0.path().join(name(id)).display().to_string().leak()).collect()
    }
}

/// A writer that fails with [`cause`] once it has taken so many lines. With room for exactly the
/// lines that it gets, only its `flush` fails.
pub struct FullAfter(pub u32);

impl Write for FullAfter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let lines = bytes.iter().filter(|&&byte| byte == b'\n').count();
        self.0 = self.0.checked_sub(lines.try_into().unwrap()).ok_or_else(cause)?;
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.0 == 0 { Err(cause()) } else { Ok(()) }
    }
}
