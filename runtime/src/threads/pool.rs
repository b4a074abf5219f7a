//! A pool of threads that outlive a block. All of the crate's unsafe code is in this file.

#![allow(unsafe_code)]

use std::cell::Cell;
use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::{Arc, OnceLock};
use std::time::Duration;
use std::{fmt, mem, process, ptr};

use super::{Job, Need, OwnerJob, ParkedThreads, Role, Unparker, builder, handles::JoinHandles};
use crate::sync::atomic::AtomicUsize;
use crate::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use crate::sync::thread::JoinHandle;
use crate::sync::{Condvar, Mutex, lock, thread_local, wait_until};

/// A set of threads that blocks can reuse. This type needs the cargo feature `pool`.
///
/// Without a pool, each block starts its own threads, which takes tens of microseconds for each
/// thread. If your program runs many short blocks, pass a pool to them with the option
/// `pool = &POOL`.
///
/// A pool has no fixed size. When a block needs a thread, the pool provides an idle thread or
/// starts a new one. Work never waits in a queue, so tasks can safely wait for each other or run
/// nested blocks. A block behaves the same with or without a pool, except that the threads [outlive
/// the block](#threads-that-outlive-a-block). Dropping the pool joins its threads.
///
/// Configure the pool before its first use. Calling [`name`](Self::name),
/// [`stack_size`](Self::stack_size) or [`idle_timeout`](Self::idle_timeout) later has no effect.
///
/// # Examples
///
/// ```
/// use concurrent_block::{Pool, concurrent};
///
/// static POOL: Pool = Pool::new();
///
/// let sizes = concurrent!(pool = &POOL, "640".parse::<u32>(), "480".parse::<u32>());
/// assert_eq!(sizes, Ok((640, 480)));
/// ```
///
/// # Threads that outlive a block
///
/// Because the threads stay alive between blocks, take care in these areas:
///
/// | Area | Behaviour with a pool |
/// | --- | --- |
/// | Thread-locals | Their values carry over from one block to the next. Their destructors run when an idle thread exits or the pool is dropped. |
/// | Priority and CPU affinity | A thread keeps the settings of the thread that started it, whichever block uses it later. Use separate pools for callers with different settings. |
/// | Captured test output | A thread's output goes to the test that started the thread. Create a pool inside each test, or run the tests with `--nocapture`. |
/// | `fork` | The child process has none of the threads, but the pool still counts them, so a block can hang. Create a new pool in the child, and do not drop the old pool there. |
/// | Unloading a dynamic library | Idle threads still run the library's code, and a `static` is never dropped. Keep the pool in a value that you can drop before the library is unloaded. |
///
/// Do not store a pool in a `thread_local!` on Windows. A thread-local's destructor cannot join a
/// thread there, so dropping a pool that has threads deadlocks. Use a `static` or a local variable.
pub struct Pool {
    config: Config,
    shared: OnceLock<Arc<Shared>>,
}

#[derive(Clone, Copy)]
struct Config {
    name: &'static str,
    stack_size: Option<usize>,
    idle_timeout: Duration,
}

impl Pool {
    /// Creates a pool. The pool starts no thread until a block needs one.
    ///
    /// # Examples
    ///
    /// ```
    /// let pool = concurrent_block::Pool::new();
    /// let squares = concurrent_block::concurrent!(pool = &pool, for n in 1..4 { Ok::<_, ()>(n * n) });
    /// assert_eq!(squares, Ok(vec![1, 4, 9]));
    /// ```
    #[must_use]
    pub const fn new() -> Self {
        let idle_timeout = Duration::from_secs(10);
        let config = Config { name: "concurrent-pool", stack_size: None, idle_timeout };
        Self { config, shared: OnceLock::new() }
    }

    /// Sets the name of the pool's threads. The default is `concurrent-pool`.
    ///
    /// # Panics
    ///
    /// Panics if `name` contains a NUL byte.
    ///
    /// # Examples
    ///
    /// ```
    /// static POOL: concurrent_block::Pool = concurrent_block::Pool::new().name("fetch");
    /// ```
    #[must_use]
    pub const fn name(mut self, name: &'static str) -> Self {
        let mut rest = name.as_bytes();
        while let [byte, tail @ ..] = rest {
            assert!(*byte != 0, "a pool's `name` cannot contain a NUL byte");
            rest = tail;
        }
        self.config.name = name;
        self
    }

    /// Sets the stack size of the pool's threads, in bytes.
    ///
    /// So that every task gets this much stack, a block that uses this pool runs no task on the
    /// caller's thread.
    ///
    /// # Examples
    ///
    /// ```
    /// static POOL: concurrent_block::Pool = concurrent_block::Pool::new().stack_size(64 << 20);
    /// ```
    #[must_use]
    pub const fn stack_size(mut self, bytes: usize) -> Self {
        self.config.stack_size = Some(bytes);
        self
    }

    /// Sets how long an idle thread waits for more work before it exits. The default is 10 seconds.
    ///
    /// # Examples
    ///
    /// ```
    /// use concurrent_block::Pool;
    /// use std::time::Duration;
    ///
    /// static POOL: Pool = Pool::new().idle_timeout(Duration::from_secs(60));
    /// ```
    #[must_use]
    pub const fn idle_timeout(mut self, time: Duration) -> Self {
        self.config.idle_timeout = time;
        self
    }

    pub(super) fn owner_may_run_job(&self) -> bool {
        self.shared().config.stack_size.is_none()
    }

    /// Implements [`Supply::run_with_helpers`](super::Supply::run_with_helpers) on this pool's
    /// threads.
    pub(crate) fn run_with_helpers(&self, need: Need, job: &Job<'_>, owner_job: &mut OwnerJob<'_>) {
        let shared = self.shared();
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

    fn shared(&self) -> &Arc<Shared> {
        self.shared.get_or_init(|| {
            // A pool's thread aborts rather than unwinds, so there is no panic to pass on.
            let handles = JoinHandles::new(|thread: JoinHandle<()>| drop(thread.join()));
            Arc::new(Shared { config: self.config, state: Mutex::default(), handles })
        })
    }
}

impl Default for Pool {
    fn default() -> Self {
        Self::new()
    }
}

impl fmt::Debug for Pool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Config { name, stack_size, idle_timeout } = self.config;
        f.debug_struct("Pool")
            .field("name", &name)
            .field("stack_size", &stack_size)
            .field("idle_timeout", &idle_timeout)
            .finish()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let Some(shared) = self.shared.get() else { return };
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
}

/// The state of one call of [`Pool::run_with_helpers`]. It is on the heap, because the owner may
/// return while the last helper is still notifying `done`.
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
    /// The call of [`Pool::run_with_helpers`] that made `self` must not return or unwind before
    /// this call returns.
    unsafe fn run(self: &Arc<Self>, shared: &Arc<Shared>, role: Role) {
        // SAFETY: `run_with_helpers` borrows the job, and our caller guarantees that the call is
        // still in progress.
        let job = unsafe { &*self.job };
        job(role, &mut |role| shared.submit(self, role));
    }
}

/// Keeps [`Pool::run_with_helpers`] from returning or unwinding while a request is pending.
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
        let mut state = lock(&self.state);
        debug_assert!(!state.closed, "a pool that has been dropped got a request");
        // In a growing loop, each worker wakes the next worker, so the wake-ups happen one after
        // another. Waking a few more threads than are needed makes them overlap.
        let needed = state.requests.len() + 1;
        let wanted = needed + (group.pending.load(Relaxed) / 2).min(8);
        let unparkers = [state.choose_if_fewer_awake(wanted), state.choose_if_fewer_awake(wanted)];
        if state.awake < needed {
            self.start_thread(group.need)?;
            state.awake += 1;
        }
        group.pending.fetch_add(1, Relaxed);
        state.requests.push_back(Request { group: Arc::clone(group), role });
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

    fn start_thread(self: &Arc<Self>, need: Need) -> io::Result<()> {
        let shared = Arc::clone(self);
        let builder = builder(self.config.name.to_owned(), self.config.stack_size);
        self.handles.spawn(need, |key| {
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
            if let Some(Request { group, role }) = request {
                debug_assert!(group.pending.load(Relaxed) > 0, "the owner may have returned");
                drop(state);
                // SAFETY: the request counts as pending until the decrement below, and `WaitGuard`
                // keeps the owner inside `Pool::run_with_helpers` while any request is pending.
                unsafe { group.run(self, role) };
                // Count this thread as awake before telling the owner that the job is done, so that
                // the owner's next block reuses this thread.
                state = lock(&self.state);
                state.awake += 1;
                if group.pending.fetch_sub(1, Release) == 1 {
                    group.done.notify_one();
                }
            } else if state.closed {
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
            return Pool::new().stack_size(1 << 20).run_with_helpers(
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
