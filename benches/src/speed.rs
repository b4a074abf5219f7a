//! The timed contests.

use std::hint::black_box;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicU64};
use std::sync::{Barrier, Condvar, Mutex, OnceLock, mpsc};
use std::thread;
use std::time::{Duration, Instant};

use concurrent_block::{Cancelled, Pool, checkpoint, concurrent, sleep};
use easy_parallel::Parallel;
use rayon::prelude::*;

use crate::go;
use crate::harness::{Contest, time_runs};

pub type Outcome<T> = Result<T, String>;

pub const OURS: &str = "ours";
pub const POOLED: &str = "ours with `pool`";
const UNLIMITED: &str = "ours without `limit`";
const BY_HAND: &str = "by hand, a new thread for each task";
const ONE_THREAD: &str = "by hand, one new thread and the caller";
const KEPT_THREAD: &str = "by hand, one reused thread and the caller";
const WORKERS: &str = "by hand, a worker for each core";
const EASY: &str = "easy-parallel";
const JOIN: &str = "`rayon::join`, called outside its pool";
const JOIN_INSIDE: &str = "`rayon::join`, called inside its pool";
const CHILI: &str = "chili `join`, with a reused scope";
pub const PAR_ITER: &str = "rayon `par_iter`";
const PAR_ITER_OUTSIDE: &str = "rayon `par_iter`, called outside its pool";
const PAR_ITER_INSIDE: &str = "rayon `par_iter`, called inside its pool";
const PAR_BRIDGE: &str = "rayon `par_bridge`, unordered";
const PAR_CHUNKS: &str = "rayon `par_chunks(4096)`";
const ORX: &str = "orx-parallel";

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

/// Runs the tasks on `workers` threads, including the caller. The workers take the items from a
/// shared counter.
fn by_workers(workers: usize, count: u64) -> Outcome<Vec<u64>> {
    let next = AtomicU64::new(0);
    let results: Vec<OnceLock<Outcome<u64>>> = (0..count).map(|_| OnceLock::new()).collect();
    let work = || {
        loop {
            let n = next.fetch_add(1, Relaxed);
            let Some(result) = results.get(n as usize) else { break };
            result.set(trivial(n)).unwrap();
        }
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (1..workers).map(|_| scope.spawn(work)).collect();
        work();
        for thread in threads {
            thread.join().unwrap();
        }
    });
    results.into_iter().map(|result| result.into_inner().unwrap()).collect()
}

/// Runs `code` on a thread of rayon's pool, where a call to rayon does not have to change threads.
fn inside_rayon<T: Send>(code: impl FnOnce() -> T + Send) -> T {
    rayon::scope(|_| code())
}

fn both((a, b): (Outcome<u64>, Outcome<u64>)) -> Outcome<(u64, u64)> {
    Ok((a?, b?))
}

const PAIR: &Outcome<(u64, u64)> = &Ok((1, 2));

fn by_rayon_join() -> Outcome<(u64, u64)> {
    both(rayon::join(|| trivial(0), || trivial(1)))
}

/// The caller makes one scope for each turn, and does not time that. A scope must not outlive
/// the turn, because chili's heartbeat thread keeps waking while a scope exists, which would
/// disturb the other contestants.
fn by_chili(scope: &mut chili::Scope<'_>) -> Outcome<(u64, u64)> {
    both(scope.join(|_| trivial(0), |_| trivial(1)))
}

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
        .add(ONE_THREAD, PAIR, move || {
            thread::scope(|scope| {
                let second = scope.spawn(|| task(1));
                both((task(0), second.join().unwrap()))
            })
        })
        .add_turn(KEPT_THREAD, move |runs| {
            thread::scope(|scope| {
                let ((sender, requests), (replier, replies)) = (mpsc::channel(), mpsc::channel());
                scope.spawn(move || requests.iter().try_for_each(|n| replier.send(task(n))));
                let pair = || {
                    sender.send(1).unwrap();
                    both((task(0), replies.recv().unwrap()))
                };
                // The first call waits for the thread to start, so it is not timed.
                assert_eq!(&pair(), PAIR);
                time_runs(KEPT_THREAD, runs, PAIR, pair)
            })
        })
        .add(EASY, PAIR, move || {
            let (mut others, first) = Parallel::new().add(|| task(1)).finish(|| task(0));
            both((first, others.remove(0)))
        })
}

pub fn pair() {
    let pool = Pool::new();
    let contest = pair_contest("two trivial entries", &pool, &trivial)
        .add(JOIN, PAIR, by_rayon_join)
        .add_turn(JOIN_INSIDE, |runs| {
            inside_rayon(|| time_runs(JOIN_INSIDE, runs, PAIR, by_rayon_join))
        })
        .add_turn(CHILI, |runs| {
            let mut scope = chili::Scope::global();
            time_runs(CHILI, runs, PAIR, || by_chili(&mut scope))
        });
    go::enter(contest, 2, Duration::ZERO)
        .run()
        .ratio(OURS, BY_HAND, Some(0.8))
        .ratio(OURS, ONE_THREAD, None)
        .ratio(OURS, EASY, Some(1.05))
        .ratio(OURS, go::NAME, None)
        .ratio(POOLED, go::NAME, None)
        .ratio(POOLED, JOIN, Some(0.1))
        .ratio(POOLED, JOIN_INSIDE, None)
        .ratio(POOLED, CHILI, None);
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
        .ratio(OURS, ONE_THREAD, None)
        .ratio(POOLED, KEPT_THREAD, None);

    /// Times `runs` calls of `work`, with an untimed pause before each call.
    fn spaced(runs: u32, mut work: impl FnMut() -> Outcome<(u64, u64)>) -> Duration {
        let once = |_| {
            thread::sleep(Duration::from_millis(1));
            let start = Instant::now();
            assert_eq!(&work(), PAIR);
            start.elapsed()
        };
        (0..runs).map(once).sum()
    }
    Contest::new("two trivial entries, 1 ms between calls", 10)
        .add_turn(OURS, |runs| spaced(runs, || concurrent!(trivial(0), trivial(1))))
        .add_turn(POOLED, |runs| spaced(runs, || concurrent!(pool = &pool, trivial(0), trivial(1))))
        .add_turn(JOIN, |runs| spaced(runs, by_rayon_join))
        .add_turn(JOIN_INSIDE, |runs| inside_rayon(|| spaced(runs, by_rayon_join)))
        .add_turn(CHILI, |runs| {
            let mut scope = chili::Scope::global();
            spaced(runs, || by_chili(&mut scope))
        })
        .run()
        .ratio(OURS, JOIN, None)
        .ratio(POOLED, JOIN, None)
        .ratio(POOLED, JOIN_INSIDE, None)
        .ratio(POOLED, CHILI, None);
}

/// The contestants that can run `count` blocking items at once.
fn loop_contest<'a>(
    contest: Contest<'a>,
    pool: &'a Pool,
    expected: &'a Outcome<Vec<u64>>,
    task: impl Fn(u64) -> Outcome<u64> + Copy + Sync + 'a,
) -> Contest<'a> {
    let count = expected.as_ref().unwrap().len() as u64;
    let limit = count as usize;
    contest
        .add(OURS, expected, move || {
            concurrent!(
                limit = limit,
                for n in 0..count {
                    task(n)
                }
            )
        })
        .add(POOLED, expected, move || {
            concurrent!(
                pool = pool,
                limit = limit,
                for n in 0..count {
                    task(n)
                }
            )
        })
        .add(BY_HAND, expected, move || by_hand(count, task))
}

pub fn hundred() {
    let (pool, expected) = (Pool::new(), expected(100));
    let cores = cores();
    let par_iter = || (0..100).into_par_iter().map(trivial).collect();
    let contest = loop_contest(Contest::new("100 trivial items", 50), &pool, &expected, trivial)
        .add(WORKERS, &expected, || by_workers(cores, 100))
        .add(PAR_ITER_OUTSIDE, &expected, par_iter)
        .add_turn(PAR_ITER_INSIDE, |runs| {
            inside_rayon(|| time_runs(PAR_ITER_INSIDE, runs, &expected, par_iter))
        });
    go::enter(contest, 100, Duration::ZERO)
        .run()
        .ratio(OURS, BY_HAND, Some(0.02))
        .ratio(OURS, WORKERS, None)
        .ratio(OURS, go::NAME, None)
        .ratio(POOLED, go::NAME, None)
        .ratio(POOLED, PAR_ITER_OUTSIDE, Some(0.7))
        .ratio(POOLED, PAR_ITER_INSIDE, None);
}

pub fn sleepers() {
    const NAP: Duration = Duration::from_millis(10);
    let nap = |n: u64| {
        thread::sleep(NAP);
        trivial(n)
    };
    for (title, count, target, beside_go) in [
        ("100 items that sleep 10 ms", 100, Some(1.15), None),
        ("1,000 items that sleep 10 ms", 1000, None, Some(1.3)),
    ] {
        let (pool, expected) = (Pool::new(), expected(count));
        let contest = Contest::new(title, 1);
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
    Contest::new(title, 1)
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
    for (title, count, micros, target) in
        [("2,000 items of 20 µs", 2000, 20, 1.05), ("50,000 items of 1 µs", 50_000, 1, 1.15)]
    {
        let task = |n: u64| churn(n, micros * steps);
        let expected = (0..count).map(task).collect();
        limited_contest(title, &pool, &expected, task)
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
        .add(ORX, &expected, || by_orx(1_000_000, trivial))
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
        .ratio(OURS, ORX, None)
        .ratio(UNLIMITED, OURS, Some(1.25));

    // Both contestants run the same function on the same chunks, and return a `Vec` for each chunk.
    let (items, cores): (Vec<u64>, usize) = ((0..1_000_000).collect(), cores());
    let chunk = |chunk: &[u64]| chunk.iter().copied().map(trivial).collect::<Outcome<Vec<u64>>>();
    let expected: Outcome<Vec<Vec<u64>>> = items.chunks(4096).map(chunk).collect();
    Contest::new("1,000,000 trivial items in `chunks(4096)`", 1)
        .add(OURS, &expected, || {
            concurrent!(
                limit = cores,
                for part in items.chunks(4096) {
                    chunk(part)
                }
            )
        })
        .add(PAR_CHUNKS, &expected, || items.par_chunks(4096).map(chunk).collect())
        .run()
        .ratio(OURS, PAR_CHUNKS, None);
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

/// What happens to the threads of [`on_a_condvar`] after they wake.
#[derive(Clone, Copy, PartialEq)]
enum Threads {
    /// They exit, and the time includes joining them.
    Joined,
    /// They stay until the time is taken, because a pool's threads do not exit either.
    Kept,
}

/// The time from a failure until 100 threads that wait on a `Condvar` have finished.
fn on_a_condvar(ending: Threads) -> Duration {
    let (all, has_failed, changed) = (Barrier::new(101), Mutex::new(false), Condvar::new());
    let (awake, (sender, all_awake)) = (AtomicU32::new(0), mpsc::channel());
    let sleeper = || {
        all.wait();
        drop(changed.wait_while(has_failed.lock().unwrap(), |has_failed| !*has_failed));
        if ending == Threads::Kept {
            if awake.fetch_add(1, Relaxed) == 99 {
                sender.send(()).unwrap();
            }
            all.wait();
        }
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..100).map(|_| scope.spawn(sleeper)).collect();
        all.wait();
        thread::sleep(Duration::from_millis(5));
        let failed = Instant::now();
        *has_failed.lock().unwrap() = true;
        changed.notify_all();

        let mut until_awake = None;
        if ending == Threads::Kept {
            all_awake.recv().unwrap();
            until_awake = Some(failed.elapsed());
            all.wait();
        }
        for thread in threads {
            thread.join().unwrap();
        }
        until_awake.unwrap_or_else(|| failed.elapsed())
    })
}

pub fn cancellation() {
    const JOINED: &str = "by hand, a `Condvar`, joining the threads";
    const KEPT: &str = "by hand, a `Condvar`, keeping the threads";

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
    let pool = Pool::new();
    Contest::new("cancelling 100 sleeping tasks", 1)
        .add_turn(OURS, failure_to_return!())
        .add_turn(POOLED, failure_to_return!(pool = &pool,))
        .add_turn(JOINED, |_| on_a_condvar(Threads::Joined))
        .add_turn(KEPT, |_| on_a_condvar(Threads::Kept))
        .run()
        .ratio(OURS, JOINED, Some(1.0))
        .ratio(POOLED, KEPT, None);

    Contest::new("one call of `checkpoint()` in a block", 1_000_000)
        .add_turn(OURS, |runs| {
            let start = Instant::now();
            concurrent!((0..runs).try_for_each(|_| black_box(checkpoint()))).unwrap();
            start.elapsed()
        })
        .run();
}
