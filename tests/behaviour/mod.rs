//! What holds on any kind of thread. `on_threads.rs` and `on_pool.rs` each run it,
//! with their own `concurrent!` and `race!` in scope.

mod adaptors;
mod buffer;
mod cancellation;
mod cancelled_consumers;
mod collect;
mod completeness;
mod consumers;
mod deadlines;
mod depth_first;
mod detached;
mod early_return;
mod entries;
mod fail_fast;
mod failed_loops;
mod hooks;
mod interrupted_iterators;
mod iterators;
mod limits;
mod loops;
mod nesting;
mod panics;
mod pipelines;
mod race;
mod random;
#[cfg(target_os = "linux")]
mod refusal;
mod returned_guards;
mod skipped_work;
mod time_left;
mod types;
mod worklist;
