//! The short waits that threads try before they sleep, because a sleep costs a wake-up.
//!
//! A short wait pays off only in some conditions, so each wait is timed. After a wait that has
//! wasted its time, a [`Pause`] keeps the threads from trying again. The pause is long enough that
//! the wasted waits cost only a few percent of the total time.
//!
//! # A consumer and its workers yield
//!
//! The workers and the consumer together are usually more threads than there are cores. If these
//! threads yield to each other, results pass between them in batches. However, if other work wants
//! the cores, a yield gives away a whole time slice. So after a slow yield, [`Backoff`] pauses the
//! yields, and the threads spin briefly instead.
//!
//! The other stages of a pipeline are not such other work, because time that goes to any stage
//! brings the pipeline closer to its end. So all the stages share one `Backoff`, and a slow yield
//! does not count if the stages produced enough results during the yield.
//!
//! # The two sides of `detached` spin
//!
//! These threads take turns for every item, so there are no batches to gain by yielding. A spin
//! fails if the input is slow or the other thread has no core, and [`spin_briefly`] then pauses the
//! spins.

use std::cell::RefCell;
use std::mem::{self, ManuallyDrop};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};

use crate::sync::{Mutex, lock, spin, thread_local};

/// How often a thread yields or spins before it sleeps. More yields would slow a single loop down:
/// its consumer could keep a core to itself by never sleeping, while the workers share another.
const TRIES: usize = 4;
/// How often a thread of a pipeline yields. Several threads of a pipeline can wait on one core, and
/// they use up their yields on each other while the result that they need is being computed.
const PIPELINE_YIELDS: usize = 32;
/// A yield that takes longer than this is slow. The value is less than any time slice.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// A slow yield is acceptable if results arrived at least this often during the yield, because the
/// time then went to the pipeline's own workers.
const PER_RESULT: Duration = Duration::from_micros(50);
/// The longest spin. It is longer than a wake-up, so that two threads which have been taking turns
/// to sleep can go back to spinning.
const SPIN_TIME: Duration = Duration::from_micros(20);
/// A pause lasts for this multiple of the time that was wasted.
const PAUSE_FACTOR: u32 = 32;
/// Results are counted this many at a time, so that most items do not write to the shared count.
const COUNT_STEP: u32 = 8;

/// The time until which a short wait is not worth trying.
#[derive(Default)]
pub(crate) struct Pause(Option<Instant>);

impl Pause {
    fn after_wasting(start: Instant, time: Duration) -> Self {
        Self(Some(start + time * PAUSE_FACTOR))
    }

    fn is_over(&self, now: Instant) -> bool {
        self.0.is_none_or(|end| end <= now)
    }
}

/// Spins for a few microseconds, and returns early if `done` returns `true`. Does nothing during
/// `pause`.
pub(crate) fn spin_briefly(pause: &mut Pause, done: impl Fn() -> bool) {
    let start = Instant::now();
    // This wait only saves time. The model checks test the sleep that follows it.
    if cfg!(all(test, loom)) || !pause.is_over(start) {
        return;
    }
    while !done() {
        if start.elapsed() > SPIN_TIME {
            // If the two sides share a core, each of them wastes a spin.
            *pause = Pause::after_wasting(start, 2 * SPIN_TIME);
            return;
        }
        spin(4);
    }
}

#[derive(Default)]
pub(crate) struct Backoff {
    yield_pause: Mutex<Pause>,
    /// How many results the stages have produced. The count may wrap around.
    results: AtomicU32,
    /// How many consumers are running with this backoff.
    stages: AtomicU32,
}

thread_local! {
    /// The backoff of the consumer that is running on this thread. It is empty outside
    /// [`Backoff::share_during`], so it needs no destructor.
    static OF_CONSUMER: RefCell<ManuallyDrop<Option<Arc<Backoff>>>> = const { RefCell::new(ManuallyDrop::new(None)) };
}

impl Backoff {
    /// Returns the backoff for a loop that has a consumer. If the loop's block is inside another
    /// consumer, the loop is a later stage of a pipeline, and shares the earlier stage's backoff.
    pub(crate) fn for_stage() -> Arc<Self> {
        OF_CONSUMER.with(|backoff| Option::clone(&backoff.borrow())).unwrap_or_default()
    }

    /// Runs `consumer`, and shares this backoff with the stages that `consumer` starts. `consumer`
    /// must not unwind, because the thread-local would not be restored.
    pub(crate) fn share_during<R>(self: &Arc<Self>, consumer: impl FnOnce() -> R) -> R {
        let mut other = Some(Arc::clone(self));
        let mut swap = || OF_CONSUMER.with(|it| mem::swap(&mut **it.borrow_mut(), &mut other));
        swap();
        self.stages.fetch_add(1, Relaxed);
        let value = consumer();
        self.stages.fetch_sub(1, Relaxed);
        swap();
        value
    }

    /// Counts the result of the item at `index`.
    #[inline]
    pub(crate) fn count_result(&self, index: usize) {
        if index % COUNT_STEP as usize == 0 {
            self.results.fetch_add(COUNT_STEP, Relaxed);
        }
    }

    /// Yields or spins a few times, and returns early if `done` returns `true`.
    #[cold]
    pub(crate) fn wait_briefly(&self, done: &dyn Fn() -> bool) {
        if cfg!(all(test, loom)) {
            // This wait only saves time. The model checks test the sleep that follows it.
            return;
        }
        let (start, earlier_results) = (Instant::now(), self.results.load(Relaxed));
        let may_yield = lock(&self.yield_pause).is_over(start);
        let is_pipeline = self.stages.load(Relaxed) > 1;
        let tries = if may_yield && is_pipeline { PIPELINE_YIELDS } else { TRIES };
        for _ in 0..tries {
            if may_yield {
                thread::yield_now();
                // Check after every yield, because the caller cannot notice a cancellation while
                // this thread gives away one time slice after another.
                let took = start.elapsed();
                let results = self.results.load(Relaxed).wrapping_sub(earlier_results);
                if took > SLOW_YIELD && took > PER_RESULT * results {
                    *lock(&self.yield_pause) = Pause::after_wasting(start, took);
                    return;
                }
            } else {
                spin(32);
            }
            if done() {
                return;
            }
        }
    }
}
