//! The timed contests.

use std::hint::black_box;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Barrier, Condvar, Mutex, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use concurrent_block::{Cancelled, Pool, checkpoint, concurrent, sleep};
use easy_parallel::Parallel;
use rayon::prelude::*;

use crate::go;
use crate::harness::Contest;

pub type Outcome<T> = Result<T, String>;

pub const OURS: &str = "ours";
pub const POOLED: &str = "ours, pool";
const UNLIMITED: &str = "ours, no limit";
const BY_HAND: &str = "by hand";
const EASY: &str = "easy-parallel";
const JOIN: &str = "rayon::join";
const CHILI: &str = "chili join";
pub const PAR_ITER: &str = "rayon par_iter";
const ORX: &str = "orx-parallel";
const PAR_BRIDGE: &str = "rayon par_bridge";

pub fn cores() -> usize {
    thread::available_parallelism().unwrap().get()
}

fn trivial(n: u64) -> Outcome<u64> {
    black_box(Ok(n + 1))
}

fn expected(count: u64) -> Outcome<Vec<u64>> {
    (0..count).map(trivial).collect()
}

/// A thread for each task, a mutex slot, explicit joins.
fn by_hand(count: u64, task: impl Fn(u64) -> Outcome<u64> + Sync) -> Outcome<Vec<u64>> {
    let slot = Mutex::new(None);
    let run = |n: u64| task(n).map_err(|error| _ = slot.lock().unwrap().get_or_insert(error)).ok();
    let values = thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|n| scope.spawn(move || run(n))).collect();
        threads.into_iter().filter_map(|thread| thread.join().unwrap()).collect()
    });
    slot.into_inner().unwrap().map_or(Ok(values), Err)
}

fn both((a, b): (Outcome<u64>, Outcome<u64>)) -> Outcome<(u64, u64)> {
    Ok((a?, b?))
}

const PAIR: &Outcome<(u64, u64)> = &Ok((1, 2));

/// The contestants that give two tasks a thread each.
fn pair_contest<'a>(
    title: &str,
    pool: &'a Pool,
    task: &'a (impl Fn(u64) -> Outcome<u64> + Sync),
) -> Contest<'a> {
    Contest::new(title, 500)
        .add(OURS, PAIR, move || concurrent!(task(0), task(1)))
        .add(POOLED, PAIR, move || concurrent!(pool = pool, task(0), task(1)))
        .add(BY_HAND, PAIR, move || by_hand(2, task).map(|values| (values[0], values[1])))
        .add(EASY, PAIR, move || {
            let (mut others, first) = Parallel::new().add(|| task(1)).finish(|| task(0));
            both((first, others.remove(0)))
        })
}

pub fn pair() {
    let pool = Pool::new();
    let contest = pair_contest("two trivial entries", &pool, &trivial)
        .add(JOIN, PAIR, || both(rayon::join(|| trivial(0), || trivial(1))))
        .add(CHILI, PAIR, || both(chili::Scope::global().join(|_| trivial(0), |_| trivial(1))));
    go::enter(contest, 2, Duration::ZERO)
        .run()
        .ratio(OURS, BY_HAND, Some(0.8))
        .ratio(OURS, EASY, Some(1.05))
        .ratio(POOLED, JOIN, Some(0.1))
        .ratio(POOLED, CHILI, None)
        .ratio(OURS, go::NAME, None)
        .ratio(POOLED, go::NAME, None);
}

/// In a hot loop of trivial entries the caller takes the second back. Here the pool
/// has to hand it over, or at least to wake a thread.
pub fn pair_handover() {
    let (pool, barrier) = (Pool::new(), Barrier::new(2));
    let meet = |n: u64| {
        barrier.wait();
        trivial(n)
    };
    pair_contest("two entries that meet at a barrier", &pool, &meet)
        .run()
        .ratio(OURS, BY_HAND, None)
        .ratio(POOLED, BY_HAND, None);

    fn spaced(work: impl Fn() -> Outcome<(u64, u64)>) -> impl FnMut(u32) -> Duration {
        let once = move || {
            thread::sleep(Duration::from_millis(1));
            let start = Instant::now();
            assert_eq!(&work(), PAIR);
            start.elapsed()
        };
        move |runs| (0..runs).map(|_| once()).sum()
    }
    Contest::new("two trivial entries, calls a millisecond apart", 10)
        .add_turn(OURS, spaced(|| concurrent!(trivial(0), trivial(1))))
        .add_turn(POOLED, spaced(|| concurrent!(pool = &pool, trivial(0), trivial(1))))
        .add_turn(JOIN, spaced(|| both(rayon::join(|| trivial(0), || trivial(1)))))
        .run()
        .ratio(OURS, JOIN, None)
        .ratio(POOLED, JOIN, None);
}

/// The contestants that can run `count` blocking items at once.
fn loop_contest<'a>(
    contest: Contest<'a>,
    pool: &'a Pool,
    expected: &'a Outcome<Vec<u64>>,
    task: impl Fn(u64) -> Outcome<u64> + Copy + Sync + 'a,
) -> Contest<'a> {
    let count = expected.as_ref().unwrap().len() as u64;
    contest
        .add(OURS, expected, move || {
            concurrent!(for n in 0..count {
                task(n)
            })
        })
        .add(POOLED, expected, move || {
            concurrent!(
                pool = pool,
                for n in 0..count {
                    task(n)
                }
            )
        })
        .add(BY_HAND, expected, move || by_hand(count, task))
}

pub fn hundred() {
    let (pool, expected) = (Pool::new(), expected(100));
    let contest =
        loop_contest(Contest::new("a loop of 100 trivial items", 50), &pool, &expected, trivial)
            .add(PAR_ITER, &expected, || (0..100).into_par_iter().map(trivial).collect());
    go::enter(contest, 100, Duration::ZERO)
        .run()
        .ratio(OURS, BY_HAND, Some(0.02))
        .ratio(POOLED, PAR_ITER, Some(0.7))
        .ratio(OURS, go::NAME, None)
        .ratio(POOLED, go::NAME, None);
}

pub fn sleepers() {
    const NAP: Duration = Duration::from_millis(10);
    let nap = |n: u64| {
        thread::sleep(NAP);
        trivial(n)
    };
    for (count, target, beside_go) in [(100, Some(1.15), None), (1000, None, Some(1.3))] {
        let (pool, expected) = (Pool::new(), expected(count));
        let contest = Contest::new(&format!("{count} items that sleep 10 ms"), 1);
        let contest =
            loop_contest(contest, &pool, &expected, nap).add("one sleep", &Ok(1), || nap(0));
        go::enter(contest, count, NAP)
            .run()
            .ratio(OURS, BY_HAND, target)
            .ratio(POOLED, "one sleep", target)
            .ratio(OURS, go::NAME, None)
            .ratio(POOLED, go::NAME, beside_go);
    }
}

/// Work that takes time in proportion to `steps`.
#[inline(never)]
pub fn churn(seed: u64, steps: u64) -> Outcome<u64> {
    Ok((0..steps).fold(seed, |x, _| (x ^ (x >> 29)).wrapping_mul(0x9e37_79b9_7f4a_7c15)))
}

pub fn steps_per_microsecond() -> u64 {
    let time = |_| {
        let start = Instant::now();
        black_box(churn(black_box(1), black_box(1_000_000))).unwrap();
        start.elapsed()
    };
    (1e9 / (0..20).map(time).min().unwrap().as_nanos() as f64) as u64
}

fn limited_contest<'a>(
    title: &str,
    pool: &'a Pool,
    expected: &'a Outcome<Vec<u64>>,
    task: impl Fn(u64) -> Outcome<u64> + Copy + Send + Sync + 'a,
) -> Contest<'a> {
    let (count, cores) = (expected.as_ref().unwrap().len() as u64, cores());
    Contest::new(&format!("{title}, limit = cores"), 1)
        .add(OURS, expected, move || {
            concurrent!(
                limit = cores,
                for n in 0..count {
                    task(n)
                }
            )
        })
        .add(POOLED, expected, move || {
            concurrent!(
                pool = pool,
                limit = cores,
                for n in 0..count {
                    task(n)
                }
            )
        })
        .add(PAR_ITER, expected, move || (0..count).into_par_iter().map(task).collect())
}

/// Its traits are named only here, as rayon's have methods of the same names.
fn by_orx(count: u64, task: impl Fn(u64) -> Outcome<u64> + Copy + Send) -> Outcome<Vec<u64>> {
    use orx_parallel::{IntoParIter, Par, ParResult};
    (0..count as usize).into_par().map(move |n| task(n as u64)).into_fallible().collect()
}

pub fn cpu() {
    let (pool, steps) = (Pool::new(), steps_per_microsecond());
    for (count, micros, target) in [(2000, 20, 1.05), (50_000, 1, 1.15)] {
        let task = |n: u64| churn(n, micros * steps);
        let expected = (0..count).map(task).collect();
        limited_contest(&format!("{count} items of {micros} µs"), &pool, &expected, task)
            .add(ORX, &expected, || by_orx(count, task))
            .run()
            .ratio(OURS, PAR_ITER, Some(target))
            .ratio(OURS, ORX, None);
    }
}

pub fn million() {
    let (pool, expected) = (Pool::new(), expected(1_000_000));
    limited_contest("1,000,000 trivial items", &pool, &expected, trivial)
        .add(UNLIMITED, &expected, || {
            concurrent!(for n in 0..1_000_000 {
                trivial(n)
            })
        })
        .add_turn(PAR_BRIDGE, |_| {
            // It does not keep the order, and is not charged for sorting.
            let start = Instant::now();
            let mut values: Outcome<Vec<u64>> = (0..1_000_000).par_bridge().map(trivial).collect();
            let time = start.elapsed();
            values.as_mut().unwrap().sort_unstable();
            assert!(values == expected);
            time
        })
        .run()
        .ratio(OURS, PAR_BRIDGE, Some(1.0))
        .ratio(OURS, PAR_ITER, None)
        .ratio(UNLIMITED, OURS, Some(1.25));

    // Each leaves its values as it makes them: rayon in one `Vec`, and we in one for each chunk.
    let (items, cores): (Vec<u64>, usize) = ((0..1_000_000).collect(), cores());
    let chunk = |chunk: &[u64]| chunk.iter().copied().map(trivial).collect::<Outcome<Vec<u64>>>();
    let timed = |work: &dyn Fn() -> Outcome<Vec<Vec<u64>>>| {
        let start = Instant::now();
        let values = work();
        let time = start.elapsed();
        assert!(values.map(|chunks| chunks.concat()) == expected);
        time
    };
    let par_iter = || items.par_iter().copied().map(trivial).collect::<Outcome<Vec<u64>>>();
    Contest::new("1,000,000 trivial items as chunks(4096), limit = cores", 1)
        .add_turn(OURS, |_| {
            timed(&|| {
                concurrent!(
                    limit = cores,
                    for part in items.chunks(4096) {
                        chunk(part)
                    }
                )
            })
        })
        .add_turn(PAR_ITER, |_| timed(&|| par_iter().map(|values| vec![values])))
        .run()
        .ratio(OURS, PAR_ITER, Some(1.1));
}

/// What the estimate for more cores rests on.
pub fn lock() {
    #[repr(align(128))]
    struct Line(Mutex<u32>, AtomicU32);

    let count = expected(100_000);
    Contest::new("100,000 turns at a lock", 1)
        .add("a whole trivial item, limit = 1", &count, || {
            concurrent!(
                limit = 1,
                for n in 0..100_000 {
                    trivial(n)
                }
            )
        })
        .add("a mutex that changes core at each turn", &100_000, || {
            let line = Line(Mutex::new(0), AtomicU32::new(0));
            let alternate = |first: u32| {
                for turn in (first..100_000).step_by(2) {
                    // With one core, the other thread has to be let in.
                    while !(0..10_000).any(|_| line.1.load(Acquire) == turn) {
                        thread::yield_now();
                    }
                    *line.0.lock().unwrap() += 1;
                    line.1.store(turn + 1, Release);
                }
            };
            let Ok(_) = concurrent!(for first in 0..2 {
                alternate(first);
            });
            line.0.into_inner().unwrap()
        })
        .run();
}

pub fn cancellation() {
    macro_rules! failure_to_return {
        ($($options:tt)*) => {
            |_| {
                let (all, failed) = (Barrier::new(101), OnceLock::new());
                let sleeper = || {
                    all.wait();
                    sleep(Duration::MAX)
                };
                let result = concurrent!($($options)* for _ in 0..100 { sleeper() }, {
                    all.wait();
                    thread::sleep(Duration::from_millis(5));
                    failed.get_or_init(Instant::now);
                    Err::<(), _>(Cancelled::Requested)
                });
                assert_eq!(result, Err(Cancelled::Requested));
                failed.get().unwrap().elapsed()
            }
        };
    }
    let on_a_condvar = |_| {
        let (all, has_failed, changed) = (Barrier::new(101), Mutex::new(false), Condvar::new());
        let sleeper = || {
            all.wait();
            drop(changed.wait_while(has_failed.lock().unwrap(), |has_failed| !*has_failed));
        };
        thread::scope(|scope| {
            let threads: Vec<_> = (0..100).map(|_| scope.spawn(sleeper)).collect();
            all.wait();
            thread::sleep(Duration::from_millis(5));
            let failed = Instant::now();
            *has_failed.lock().unwrap() = true;
            changed.notify_all();
            for thread in threads {
                thread.join().unwrap();
            }
            failed.elapsed()
        })
    };
    let pool = Pool::new();
    Contest::new("from a failure to the block's return, with 100 tasks in sleep", 1)
        .add_turn(OURS, failure_to_return!())
        .add_turn(POOLED, failure_to_return!(pool = &pool,))
        .add_turn(BY_HAND, on_a_condvar)
        .run()
        .ratio(OURS, BY_HAND, Some(1.0))
        .ratio(POOLED, BY_HAND, Some(1.0));

    Contest::new("checkpoint() in a block", 1_000_000)
        .add_turn(OURS, |runs| {
            let start = Instant::now();
            concurrent!((0..runs).try_for_each(|_| black_box(checkpoint()))).unwrap();
            start.elapsed()
        })
        .run();
}
