//! The short wait that a consumer and its loop's workers try before they sleep.
//!
//! The workers and the consumer together are usually one thread more than there are cores. If these
//! threads yield to each other, results pass between them in batches. If they slept instead, each
//! result would cost a wake-up.
//!
//! However, if other work wants the cores, a yield gives away a whole time slice. So the yields are
//! timed. After a slow yield, the threads spin briefly instead of yielding. They do so for long
//! enough that the occasional slow yield costs only a few percent of the total time.

use std::thread;
use std::time::{Duration, Instant};

use crate::sync::{Mutex, lock, spin};

const TRIES: usize = 4;
/// A yield that takes longer than this is slow. The value is less than any time slice.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// A slow yield is acceptable if results arrived at least this often during the yield, because the
/// time then went to the loop's own workers.
const PER_RESULT: Duration = Duration::from_micros(50);
/// After a slow yield, no thread yields for this multiple of the time that the yield took.
const PAUSE_FACTOR: u32 = 32;

#[derive(Default)]
pub(crate) struct Backoff {
    no_yields_until: Mutex<Option<Instant>>,
}

impl Backoff {
    /// Yields or spins a few times, and returns early if `done` returns `true`. `results` returns
    /// the number of results that arrived during the wait.
    #[cold]
    pub(crate) fn wait_briefly(&self, done: &dyn Fn() -> bool, results: &dyn Fn() -> usize) {
        if cfg!(all(test, loom)) {
            // This wait only saves time. The model checks test the sleep that follows it.
            return;
        }
        let start = Instant::now();
        let may_yield = lock(&self.no_yields_until).is_none_or(|until| until <= start);
        for _ in 0..TRIES {
            if may_yield {
                thread::yield_now();
            } else {
                spin(32);
            }
            if done() {
                break;
            }
        }
        let took = start.elapsed();
        if may_yield && took > SLOW_YIELD && took > PER_RESULT.mul_f32(results() as f32) {
            *lock(&self.no_yields_until) = Some(start + took * PAUSE_FACTOR);
        }
    }
}
