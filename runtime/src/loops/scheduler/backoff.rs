//! The short wait that a consumer and its loop's workers try before they sleep.
//!
//! The workers and the consumer together are usually more threads than there are cores. If these
//! threads yield to each other, results pass between them in batches. If they slept instead, each
//! result would cost a wake-up.
//!
//! However, if other work wants the cores, a yield gives away a whole time slice. So the yields are
//! timed. After a slow yield, the threads spin briefly instead of yielding. They do so for long
//! enough that the occasional slow yield costs only a few percent of the total time.
//!
//! The other stages of a pipeline are not such other work, because time that goes to any stage
//! brings the pipeline closer to its end. So all the stages share one `Backoff`, and a slow yield
//! does not count if the stages produced enough results during the yield.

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
/// After a slow yield, no thread yields for this multiple of the time that the yield took.
const PAUSE_FACTOR: u32 = 32;
/// Results are counted this many at a time, so that most items do not write to the shared count.
const COUNT_STEP: u32 = 8;

#[derive(Default)]
pub(crate) struct Backoff {
    no_yields_until: Mutex<Option<Instant>>,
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
        let may_yield = lock(&self.no_yields_until).is_none_or(|until| until <= start);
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
                    *lock(&self.no_yields_until) = Some(start + took * PAUSE_FACTOR);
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
