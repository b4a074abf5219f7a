//! What either side of a stream does before it goes to sleep.
//!
//! The workers and the consumer are usually one thread more than there are cores. If they yield
//! to each other, results pass in batches, where sleeping would cost a wake-up for each. But if
//! other work wants the cores, a yield gives away a whole time slice. So yields are timed. After
//! a costly one the stream only spins a little, for so long that trying again costs a few percent.

use std::thread;
use std::time::{Duration, Instant};

use crate::sync::{Mutex, lock, spin};

const TRIES: usize = 4;
/// Less than any time slice.
const SLOW_YIELD: Duration = Duration::from_micros(500);
/// A long yield that brought a result this often went to our own workers.
const PER_RESULT: Duration = Duration::from_micros(50);
/// How many times its own length a costly yield rules out the next.
const PAUSE_FACTOR: u32 = 32;

#[derive(Default)]
pub(crate) struct Backoff {
    no_yields_until: Mutex<Option<Instant>>,
}

impl Backoff {
    /// Lets a moment pass, or less if `done` holds. `results` counts those that have come meanwhile.
    #[cold]
    pub(crate) fn wait_briefly(&self, done: &dyn Fn() -> bool, results: &dyn Fn() -> usize) {
        if cfg!(loom) {
            // The model checks explore the sleep that follows.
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
