//! What holds on any kind of thread. `on_threads.rs` and `on_pool.rs` each run it,
//! with their own `concurrent!` and `race!` in scope.

mod cancellation;
mod collect;
mod consumers;
mod cuts;
mod detached;
mod entries;
mod hooks;
mod iterators;
mod loops;
mod panics;
mod race;
mod random;
#[cfg(target_os = "linux")]
mod refusal;
mod types;
mod worklist;
