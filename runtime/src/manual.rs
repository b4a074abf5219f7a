//! The pages of the manual. The reference is the documentation of
//! [`concurrent!`](crate::concurrent).
//!
//! # The examples
//!
//! These pages mention example programs such as `compress` and `run_jobs`. The examples are not
//! part of the package. You can find them in the `examples` folder of the repository.

// The snippets of these pages use other crates, so the package `tests/manual` runs them.
//
// Each page ends with link definitions that work in the repository. The definitions below replace
// them in rustdoc, because Markdown uses the first definition of a name.

/// Code to copy for output, timeouts, cancellation, limits, per-thread state and input.
///
/// [blocking]: crate::concurrent#blocking-input
/// [check_numbers]: crate::manual#the-examples
/// [closed-channel]: crate::manual::pitfalls#a-closed-channel-or-pipe-hides-a-failure
/// [compress]: crate::manual#the-examples
/// [consumers]: crate::concurrent#consumers
/// [detached]: crate::detached
/// [errors]: crate::Errors
/// [hex_writer]: crate::manual#the-examples
/// [nested]: crate::concurrent#nested-loops
/// [on_cancel]: crate::on_cancel
/// [pipelines]: crate::concurrent#pipelines
/// [pitfalls]: crate::manual::pitfalls
/// [pool]: crate#cargo-features
/// [resume]: crate::manual::advanced#continuing-to-read-after-the-block
/// [run_jobs]: crate::manual#the-examples
/// [signals]: crate::manual#the-examples
/// [sleep]: crate::sleep
/// [stops]: crate::concurrent#when-a-loop-stops
/// [terms]: crate::concurrent#terms
/// [time_left]: crate::time_left
/// [worklist]: crate::worklist
///
#[doc = include_str!("../docs/recipes.md")]
pub mod recipes {}

/// Common symptoms, with their causes and remedies.
///
/// [consumer-errors]: crate::concurrent#errors-and-consumers
/// [deadline]: crate::manual::recipes#apply-a-deadline-to-a-socket-or-an-http-request
/// [errors]: crate::Errors#memory-use
/// [feeder]: crate::worklist#drop-every-feeder
/// [hook]: crate::manual::recipes#interrupt-a-blocked-read
/// [interrupt]: crate::manual::advanced#interrupted-iterators-and-adaptors
/// [late]: crate::manual::recipes#find-out-which-tasks-are-delaying-a-block
/// [nested]: crate::concurrent#nested-loops
/// [not-send]: crate::manual::recipes#loop-over-an-iterator-that-is-not-send
/// [one-limit]: crate::manual::recipes#share-one-limit-across-nested-work
/// [pacing]: crate::manual::recipes#limit-the-rate-of-requests
/// [panics]: crate::concurrent#panics
/// [pipeline]: crate::manual::recipes#build-a-pipeline-of-several-stages
/// [progress]: crate::manual::recipes#show-a-progress-bar
/// [push-order]: crate::worklist#depth-first-or-breadth-first
/// [recipes]: crate::manual::recipes
/// [reference]: crate::concurrent
/// [retry]: crate::manual::recipes#retry-until-a-deadline
/// [search]: crate::manual::recipes#stop-at-the-first-match
/// [shutdown]: crate::manual::recipes#shut-down-gracefully
/// [stops]: crate::concurrent#when-a-loop-stops
/// [threads]: crate::manual::advanced#how-many-threads-a-block-uses
/// [which]: crate::manual::recipes#find-out-which-items-failed-or-panicked
///
#[doc = include_str!("../docs/pitfalls.md")]
pub mod pitfalls {}

/// Rare cases of type inference, syntax, iterator adaptors, threads and thread-locals.
///
/// [boxed]: crate::manual::recipes#return-a-boxed-error-that-is-not-send
/// [detached]: crate::detached
/// [early-read]: crate::manual::pitfalls#a-read-before-the-loop-is-not-interrupted
/// [error-type]: crate::concurrent#the-error-type
/// [errors]: crate::Errors#memory-use
/// [reference]: crate::concurrent
/// [results]: crate::Results
/// [worklist]: crate::worklist
///
#[doc = include_str!("../docs/advanced.md")]
pub mod advanced {}

/// The equivalents of Go's `WaitGroup`, errgroup and `context`, and how they differ.
///
/// [deadline]: crate::manual::recipes#apply-a-deadline-to-a-socket-or-an-http-request
/// [hook]: crate::manual::recipes#interrupt-a-blocked-read
/// [on_cancel]: crate::on_cancel
/// [pipelines]: crate::concurrent#pipelines
/// [pool]: crate#cargo-features
/// [reference]: crate::concurrent
/// [stops]: crate::concurrent#when-a-loop-stops
///
#[doc = include_str!("../docs/from-go.md")]
pub mod from_go {}
