//! Loops with a consumer.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{fs, hint, thread};

use concurrent_block::{Pool, Results, concurrent};
use pariter::IteratorExt;
use rayon::prelude::*;

use crate::harness::{Contest, show};
use crate::speed::{OURS, Outcome, PAR_ITER, POOLED, churn, cores, steps_per_microsecond};

const BUFFERED: &str = "ours with `buffer = 256`";
const PARITER: &str = "pariter, `buffer_size(5 * cores)`";
const PARITER_BUFFERED: &str = "pariter, `buffer_size(cores + 256)`";

fn collect(results: Results<'_, u64, String>) -> Outcome<Vec<u64>> {
    results.collect()
}

pub fn throughput() {
    let (pool, steps, cores) = (Pool::new(), steps_per_microsecond(), cores());
    for (title, count, micros) in [
        ("`in_order`, 100 items of 1 ms", 100, 1000),
        ("`in_order`, 2,000 items of 20 µs", 2000, 20),
        ("`in_order`, 50,000 items of 1 µs", 50_000, 1),
    ] {
        let task = move |n: u64| churn(n, micros * steps);
        let expected: Outcome<Vec<u64>> = (0..count).map(task).collect();
        let at_most = |for_micros: u64, most: f64| (micros == for_micros).then_some(most);
        // pariter's `buffer_size` counts the running items too, so it equals our `limit + buffer`.
        let by_pariter = |buffer: usize| {
            (0..count)
                .parallel_map_custom(|it| it.threads(cores).buffer_size(cores + buffer), task)
                .collect()
        };
        Contest::new(title, 1)
            .add(OURS, &expected, || {
                concurrent!(
                    limit = cores,
                    for n in 0..count {
                        task(n)
                    },
                    in_order = collect
                )
            })
            .add(POOLED, &expected, || {
                concurrent!(
                    pool = &pool,
                    limit = cores,
                    for n in 0..count {
                        task(n)
                    },
                    in_order = collect
                )
            })
            .add(BUFFERED, &expected, || {
                concurrent!(
                    limit = cores,
                    buffer = 256,
                    for n in 0..count {
                        task(n)
                    },
                    in_order = collect
                )
            })
            .add(PAR_ITER, &expected, || (0..count).into_par_iter().map(task).collect())
            .add(PARITER, &expected, || by_pariter(4 * cores))
            .add(PARITER_BUFFERED, &expected, || by_pariter(256))
            .run()
            .ratio(OURS, PAR_ITER, at_most(1000, 1.05).or(at_most(20, 1.15)))
            .ratio(OURS, PARITER, at_most(20, 1.0))
            .ratio(BUFFERED, PAR_ITER, at_most(20, 1.1))
            .ratio(BUFFERED, PARITER_BUFFERED, None);
    }
}

/// A stream on a machine that has other work to do.
pub fn busy() {
    const CHANNEL: &str = "two workers and `sync_channel(10)`";
    const WORKERS: usize = 2;
    /// `limit` and the default `buffer`.
    const BOUND: usize = 5 * WORKERS;

    let steps = steps_per_microsecond();
    for (work, count, micros) in [
        ("20,000 trivial items", 20_000, 0),
        ("2,000 items of 20 µs", 2000, 20),
        ("400 items of 100 µs", 400, 100),
    ] {
        let task = move |n: u64| churn(n, micros * steps).map(|value| value % 1000);
        let expected: Outcome<u64> = (0..count).map(task).sum();
        let by_channel = || {
            let ((sender, results), next) = (mpsc::sync_channel(BOUND), &AtomicU64::new(0));
            thread::scope(|scope| {
                for sender in vec![sender; WORKERS] {
                    let items = (0..).map(|_| next.fetch_add(1, Relaxed));
                    let mut items = items.take_while(move |n| *n < count);
                    scope.spawn(move || items.try_for_each(|n| sender.send(task(n))));
                }
                results.into_iter().sum()
            })
        };
        let title = format!("`as_completed`, {work}, busy cores");
        let contest = Contest::new(&title, 1)
            .rounds(21)
            .add(OURS, &expected, || {
                concurrent!(
                    limit = WORKERS,
                    for n in 0..count {
                        task(n)
                    },
                    as_completed = |all| all.sum()
                )
            })
            .add(CHANNEL, &expected, by_channel);
        beside_spinners(|| contest.run()).ratio(OURS, CHANNEL, Some(1.5));
    }
}

/// Runs `code` beside a spinning thread for each core.
pub fn beside_spinners<T>(code: impl FnOnce() -> T) -> T {
    static IS_OVER: AtomicBool = AtomicBool::new(false);
    let spin = || {
        while !IS_OVER.load(Relaxed) {
            hint::spin_loop();
        }
    };
    // Not scoped, so that a contestant's panic ends the process.
    let spinners: Vec<_> = (0..cores()).map(|_| thread::spawn(spin)).collect();
    let value = code();
    IS_OVER.store(true, Relaxed);
    for spinner in spinners {
        spinner.join().unwrap();
    }
    IS_OVER.store(false, Relaxed);
    value
}

pub fn waiting() {
    const BY_HAND: &str = "a thread and two channels";

    /// The time from each request to its reply, with a pause before each.
    fn ask(
        runs: u32,
        requests: mpsc::Sender<u32>,
        mut replies: impl Iterator<Item = u32>,
    ) -> Duration {
        let once = |n: u32| {
            thread::sleep(Duration::from_millis(1));
            let start = Instant::now();
            requests.send(n).unwrap();
            assert_eq!(replies.next(), Some(n + 1));
            start.elapsed()
        };
        (0..runs).map(once).sum()
    }
    Contest::new("`in_order`, the reply to a single request", 20)
        .add_turn(OURS, |runs| {
            let (sender, requests) = mpsc::channel();
            let Ok(time) = concurrent!(
                limit = cores(),
                buffer = 256,
                for n in requests {
                    Ok(n + 1)
                },
                in_order = |replies| Ok(ask(runs, sender, replies.flatten()))
            );
            time
        })
        .add_turn(BY_HAND, |runs| {
            let ((sender, requests), (replier, replies)) =
                (mpsc::channel::<u32>(), mpsc::channel());
            thread::scope(|scope| {
                scope.spawn(move || requests.iter().try_for_each(|n| replier.send(n + 1)));
                ask(runs, sender, replies.into_iter())
            })
        })
        .run()
        .ratio(OURS, BY_HAND, Some(1.3));

    println!("\nCPU time of a stream during half a second in which it waits");
    if !cfg!(target_os = "linux") {
        return println!("  skipping: it needs Linux");
    }
    let for_an_item = concurrent!(
        limit = cores(),
        for n in 0..99 {
            Ok(if n == 0 { others_cpu_time() } else { 0.0 })
        },
        in_order = |times| times.sum()
    );
    let for_the_consumer =
        concurrent!(limit = cores(), for _ in 0.. {}, in_order = |_| Ok(others_cpu_time()));
    for (name, Ok(seconds)) in
        [("for an item", for_an_item), ("for the consumer", for_the_consumer)]
    {
        println!("  {name:<64}{:>12}", show(seconds));
    }
}

/// The seconds that the process's other threads run while this one sleeps, once they have settled.
pub fn others_cpu_time() -> f64 {
    let own = fs::canonicalize("/proc/thread-self").unwrap();
    let after = |millis: u64| -> f64 {
        thread::sleep(Duration::from_millis(millis));
        let threads = fs::read_dir(own.parent().unwrap()).unwrap().map(|it| it.unwrap().path());
        let stats =
            threads.filter(|it| *it != own).flat_map(|it| fs::read_to_string(it.join("schedstat")));
        stats.map(|line| line.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e9).sum()
    };
    let before = after(50);
    after(500) - before
}
