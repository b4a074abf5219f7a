//! What either side of a stream does before it goes to sleep.
//!
//! The workers and the consumer are usually one thread more than there are cores. If they yield
//! to each other, results pass in batches, where sleeping would cost a wake-up for each. But if
//! other work wants the cores, a yield gives away a whole time slice. So yields are timed. After
//! a costly one the stream only spins a little, for so long that trying again costs a few percent.

use std::time::{Duration, Instant};
use std::{hint, thread};

use crate::sync::{Mutex, lock};

const TRIES: usize = 4;
/// Less than any time slice.
const COSTLY: Duration = Duration::from_micros(500);
/// A long yield that brought a result this often went to our own workers.
const PER_RESULT: Duration = Duration::from_micros(50);
/// How many times its own length a costly yield rules out the next.
const PAUSE: u32 = 32;

/// Holds the time from which the stream may yield again.
#[derive(Default)]
pub(super) struct Patience(Mutex<Option<Instant>>);

impl Patience {
    /// Lets a moment pass, or less if `done` holds. `results` counts those that have come meanwhile.
    #[cold]
    pub(super) fn linger(&self, done: &dyn Fn() -> bool, results: &dyn Fn() -> usize) {
        if cfg!(loom) {
            // The model checks explore the sleep that follows.
            return;
        }
        let start = Instant::now();
        let may_yield = Some(start) >= *lock(&self.0);
        let spin = || (0..32).for_each(|_| hint::spin_loop());
        let pause: fn() = if may_yield { thread::yield_now } else { spin };
        (0..TRIES).map(|_| pause()).any(|()| done());
        let took = start.elapsed();
        if may_yield && took > COSTLY && took > PER_RESULT.mul_f32(results() as f32) {
            *lock(&self.0) = Some(start + took * PAUSE);
        }
    }
}
