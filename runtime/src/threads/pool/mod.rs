//! A pool of threads that outlive a block. This file has the public type and its settings, and
//! `scheduler` runs the threads.

mod scheduler;

use std::fmt;
use std::sync::OnceLock;
use std::time::Duration;

use self::scheduler::{Config, Scheduler};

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
    scheduler: OnceLock<Scheduler>,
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
        Self { config, scheduler: OnceLock::new() }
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
    /// A thread exits without waiting if the process is close to [its ceiling on
    /// threads](crate::manual::advanced#how-many-threads-a-block-uses).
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

    /// The first call fixes the pool's settings.
    pub(crate) fn scheduler(&self) -> &Scheduler {
        self.scheduler.get_or_init(|| Scheduler::new(self.config))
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
