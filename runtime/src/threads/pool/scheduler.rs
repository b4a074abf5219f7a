//! Hands jobs to a pool's threads. All of the crate's unsafe code is in this file.
//!
//! A job borrows from its owner's stack, but a pool's thread outlives the owner's call. The code is
//! sound because the owner neither returns nor unwinds while one of its requests is pending.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::Arc;
use std::time::Duration;
use std::{mem, process, ptr};

use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::thread::JoinHandle;
use crate::sync::{Condvar, Mutex, lock, thread_local, wait_until};
use crate::threads::ceiling::{Counted, count_helper, has_room_for_idle_threads};
use crate::threads::handles::JoinHandles;
use crate::threads::{Job, Need, OwnerJob, ParkedThreads, Role, Unparker, builder};

#[derive(Clone, Copy)]
pub(super) struct Config {
    pub(super) name: &'static str,
    pub(super) stack_size: Option<usize>,
    pub(super) idle_timeout: Duration,
}

/// Owns the threads of a pool, and joins them when it is dropped.
pub(crate) struct Scheduler(Arc<Shared>);

impl Scheduler {
    pub(super) fn new(config: Config) -> Self {
        // A pool's thread aborts rather than unwinds, so there is no panic to pass on.
        let handles = JoinHandles::new(|thread: JoinHandle<()>| drop(thread.join()));
        Self(Arc::new(Shared { config, state: Mutex::default(), handles }))
    }

    pub(crate) fn owner_may_run_job(&self) -> bool {
        self.0.config.stack_size.is_none()
    }

    /// Implements [`Supply::run_with_helpers`](crate::threads::Supply::run_with_helpers) on the
    /// pool's threads.
    pub(crate) fn run_with_helpers(&self, need: Need, job: &Job<'_>, owner_job: &mut OwnerJob<'_>) {
        let shared = &self.0;
        // SAFETY: the transmute changes only the lifetime. The pointer is dereferenced only in
        // `Group::run`, whose callers guarantee that this call is still in progress.
        let job = unsafe { mem::transmute::<*const Job<'_>, *const Job<'static>>(job) };
        let group =
            Arc::new(Group { job, need, pending: AtomicUsize::new(0), done: Condvar::new() });
        let _wait = WaitGuard { shared, group: &group };
        owner_job(&mut |role| shared.submit(&group, role));
        if self.owner_may_run_job() {
            while let Some(role) = shared.take_back(&group) {
                // SAFETY: we are inside the call of `run_with_helpers` that made `group`.
                unsafe { group.run(shared, role) };
            }
        }
    }
}

impl Drop for Scheduler {
    fn drop(&mut self) {
        let shared = &self.0;
        let mut state = lock(&shared.state);
        debug_assert!(state.requests.is_empty(), "a request has outlived its owner's call");
        state.closed = true;
        let unparkers = state.parked.choose_all();
        state.awake += unparkers.len();
        drop(state);
        for unparker in unparkers {
            unparker.unpark();
        }
        // One of the pool's own threads can drop the pool, if a thread-local holds the last
        // reference to the pool. That thread must not join, because it would wait for itself or for
        // a thread that is waiting to join it.
        if OWN_POOL.with(Cell::get) != Arc::as_ptr(shared) {
            shared.handles.join_all();
        }
    }
}

thread_local! {
    /// The pool that this thread belongs to. The pointer is compared but never dereferenced.
    static OWN_POOL: Cell<*const Shared> = const { Cell::new(ptr::null()) };
}

struct Shared {
    config: Config,
    state: Mutex<State>,
    handles: JoinHandles<JoinHandle<()>>,
}

/// Invariant: `requests.len() <= awake`. So every request has a thread that is about to take it,
/// and no request waits for another job to finish.
#[derive(Default)]
struct State {
    requests: VecDeque<Request>,
    /// The number of threads that will check `requests` without being woken again.
    awake: usize,
    /// The other idle threads.
    parked: ParkedThreads,
    closed: bool,
}

impl State {
    #[track_caller]
    fn debug_assert_invariant(&self) {
        debug_assert!(self.requests.len() <= self.awake, "a request has no thread to take it");
    }

    /// If fewer than `wanted` threads are awake, chooses a parked thread and counts it as awake.
    /// The caller must unpark the thread.
    fn choose_if_fewer_awake(&mut self, wanted: usize) -> Option<Arc<Unparker>> {
        if self.awake >= wanted {
            return None;
        }
        let unparker = self.parked.choose()?;
        self.awake += 1;
        Some(unparker)
    }
}

/// A request for one helper, which will run the job of `group` in `role`.
struct Request {
    group: Arc<Group>,
    role: Role,
    counted: Counted,
}

/// The state of one call of [`Scheduler::run_with_helpers`]. It is on the heap, because the owner
/// may return while the last helper is still notifying `done`.
struct Group {
    job: *const Job<'static>,
    need: Need,
    /// The number of requests that have neither finished nor been taken back. It is written under
    /// the pool's lock.
    pending: AtomicUsize,
    done: Condvar,
}

// SAFETY: `job` stands for a shared reference to a `Sync` closure, and the other
// fields are `Send`.
unsafe impl Send for Group {}
// SAFETY: as for `Send`.
unsafe impl Sync for Group {}

impl Group {
    /// # Safety
    ///
    /// The call of [`Scheduler::run_with_helpers`] that made `self` must not return or unwind before
    /// this call returns.
    unsafe fn run(self: &Arc<Self>, shared: &Arc<Shared>, role: Role) {
        // SAFETY: `run_with_helpers` borrows the job, and our caller guarantees that the call is
        // still in progress.
        let job = unsafe { &*self.job };
        job(role, &mut |role| shared.submit(self, role));
    }
}

/// Keeps [`Scheduler::run_with_helpers`] from returning or unwinding while a request is pending.
struct WaitGuard<'a> {
    shared: &'a Shared,
    group: &'a Group,
}

impl Drop for WaitGuard<'_> {
    fn drop(&mut self) {
        // Once the count is zero it stays zero, because only the owner or a pending request can
        // submit another request.
        let finished = || self.group.pending.load(Acquire) == 0;
        while !finished() {
            let state = lock(&self.shared.state);
            drop(wait_until(&self.group.done, state, Duration::MAX, |_| finished()));
        }
    }
}

/// Aborts the process when it is dropped. Forget the guard after the code that must not unwind.
///
/// If a pool's thread unwound, its request would stay pending, and the owner would wait forever.
struct AbortGuard;

impl Drop for AbortGuard {
    fn drop(&mut self) {
        // `eprintln!` would lose the message in a test, whose output is captured.
        _ = writeln!(io::stderr(), "concurrent-block: internal error: a pool's thread unwound");
        process::abort();
    }
}

impl Shared {
    fn submit(self: &Arc<Self>, group: &Arc<Group>, role: Role) -> io::Result<()> {
        let counted = count_helper(group.need)?;
        let mut state = lock(&self.state);
        debug_assert!(!state.closed, "a pool that has been dropped got a request");
        // In a growing loop, each worker wakes the next worker, so the wake-ups happen one after
        // another. Waking a few more threads than are needed makes them overlap.
        let needed = state.requests.len() + 1;
        let wanted = needed + (group.pending.load(Relaxed) / 2).min(8);
        let unparkers = [state.choose_if_fewer_awake(wanted), state.choose_if_fewer_awake(wanted)];
        if state.awake < needed {
            self.start_thread()?;
            state.awake += 1;
        }
        group.pending.fetch_add(1, Relaxed);
        state.requests.push_back(Request { group: Arc::clone(group), role, counted });
        state.debug_assert_invariant();
        drop(state);
        for unparker in unparkers.into_iter().flatten() {
            unparker.unpark();
        }
        Ok(())
    }

    /// Removes a request of `group` that no thread has taken yet, so that the owner can run it. The
    /// thread that was woken for the request still counts as `awake`, which often saves a system
    /// call for the next request.
    fn take_back(&self, group: &Arc<Group>) -> Option<Role> {
        if group.pending.load(Relaxed) == 0 {
            return None;
        }
        let mut state = lock(&self.state);
        let position =
            state.requests.iter().position(|request| Arc::ptr_eq(&request.group, group))?;
        let pending = group.pending.fetch_sub(1, Relaxed);
        debug_assert!(pending > 0, "a waiting request is not counted as pending");
        state.requests.remove(position).map(|request| request.role)
    }

    fn start_thread(self: &Arc<Self>) -> io::Result<()> {
        let shared = Arc::clone(self);
        let builder = builder(self.config.name.to_owned(), self.config.stack_size);
        self.handles.spawn(|key| {
            builder.spawn(move || {
                let guard = AbortGuard;
                shared.serve();
                mem::forget(guard);
                shared.handles.before_exit(key);
            })
        })
    }

    /// Runs requests until the pool is dropped, or until this thread has been idle for too long.
    fn serve(self: &Arc<Self>) {
        OWN_POOL.with(|own_pool| own_pool.set(Arc::as_ptr(self)));
        let mut state = lock(&self.state);
        loop {
            state.awake -= 1;
            let request = state.requests.pop_front();
            state.debug_assert_invariant();
            if let Some(Request { group, role, counted }) = request {
                debug_assert!(group.pending.load(Relaxed) > 0, "the owner may have returned");
                drop(state);
                // SAFETY: the request counts as pending until the decrement below, and `WaitGuard`
                // keeps the owner inside `Scheduler::run_with_helpers` while any request is pending.
                unsafe { group.run(self, role) };
                drop(counted);
                // Count this thread as awake before telling the owner that the job is done, so that
                // the owner's next block reuses this thread.
                state = lock(&self.state);
                state.awake += 1;
                if group.pending.fetch_sub(1, Release) == 1 {
                    group.done.notify_one();
                }
            } else if state.closed || !has_room_for_idle_threads() {
                return;
            } else {
                let woken =
                    ParkedThreads::park(state, |it| &mut it.parked, self.config.idle_timeout);
                if !woken.was_chosen {
                    return;
                }
                state = woken.state;
            }
        }
    }
}

#[cfg(all(test, unix, not(loom)))]
mod tests {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;
    use std::{env, thread};

    use super::*;
    use crate::Pool;

    /// No block can make a job unwind, so this test calls the pool directly. The test starts its own
    /// executable again, and that process aborts.
    #[test]
    fn a_job_that_unwinds_on_a_pools_thread_aborts_the_process() {
        const SIGABRT: i32 = 6;
        if env::var_os("IN_OWN_PROCESS").is_some() {
            // Without the abort, the owner would wait forever.
            thread::spawn(|| {
                thread::sleep(Duration::from_secs(60));
                process::exit(1);
            });
            // With a stack size, the owner does not take the job back.
            return Pool::new().stack_size(1 << 20).scheduler().run_with_helpers(
                Need::Required,
                &|_, _| panic!("the job unwinds"),
                &mut |start| start(Role::Worker(0)).unwrap(),
            );
        }
        // The shell's `ulimit` keeps the abort from leaving a core file.
        let output = Command::new("sh")
            .args(["-c", r#"ulimit -c 0; exec "$0" "$@""#])
            .arg(env::current_exe().unwrap())
            .args([thread::current().name().unwrap(), "--exact"])
            .env("IN_OWN_PROCESS", "1")
            .output()
            .unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.signal(), Some(SIGABRT), "{message}");
        assert!(message.contains("a pool's thread unwound"), "{message}");
    }
}
