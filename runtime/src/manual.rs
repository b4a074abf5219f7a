//! The manual: the pages that go beyond the reference, [`concurrent!`](crate::concurrent).
//!
//! # The examples
//!
//! The programs that these pages name are not in the package. They are in the folder `examples` of
//! the repository.

// The snippets of these pages use other crates, so the package `tests/manual` runs them.
//
// Each page ends with link definitions that work in the repository. The definitions below replace
// them in rustdoc, because Markdown uses the first definition of a name.

/// Code to copy: ordered output, progress, state for each worker, Ctrl-C, child processes and more.
///
/// [checksum]: crate::manual#the-examples
/// [closed-channel]: crate::manual::pitfalls#a-closed-channel-hides-the-cause
/// [compress]: crate::manual#the-examples
/// [cut]: crate::concurrent#input-that-blocks
/// [detached]: crate::detached
/// [pitfalls]: crate::manual::pitfalls
/// [run_jobs]: crate::manual#the-examples
/// [signals]: crate::manual#the-examples
///
#[doc = include_str!("../docs/recipes.md")]
pub mod recipes {}

/// What goes wrong, why, and what to do about it.
///
/// [cut]: crate::concurrent#input-that-blocks
/// [errors]: crate::Errors#size
/// [hook]: crate::manual::recipes#interrupting-blocked-io
/// [one-limit]: crate::manual::recipes#one-limit-across-nested-work
/// [pacing]: crate::manual::recipes#so-many-items-a-second
/// [panics]: crate::concurrent#panics
/// [progress]: crate::manual::recipes#a-progress-bar
/// [recipes]: crate::manual::recipes
/// [reference]: crate::concurrent
/// [search]: crate::manual::recipes#stopping-early-with-success
/// [which-end]: crate::worklist#which-end
///
#[doc = include_str!("../docs/pitfalls.md")]
pub mod pitfalls {}

/// `WaitGroup`, errgroup and `context`, beside what stands for them here.
///
/// [hook]: crate::manual::recipes#interrupting-blocked-io
/// [pool]: crate#cargo-features
///
#[doc = include_str!("../docs/from-go.md")]
pub mod from_go {}
