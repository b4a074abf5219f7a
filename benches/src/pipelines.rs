//! Pipelines of two ordered stages. Each stage has a thread for each core.

use std::collections::BTreeMap;
use std::hint::black_box;
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};
use std::{iter, thread};

use concurrent_block::{concurrent, sleep};
use pariter::IteratorExt;

use crate::harness::Contest;
use crate::speed::{OURS, churn, cores, steps_per_microsecond};
use crate::streams::beside_spinners;

const PARITER: &str = "pariter, two `parallel_map` stages";
const BY_HAND: &str = "by hand, channels and a reordering map";
const NO_STAGES: &str = "the same work, split evenly between the cores";

#[derive(Debug, PartialEq)]
pub enum Error {
    Failed,
    Cancelled,
}

impl From<concurrent_block::Cancelled> for Error {
    fn from(_: concurrent_block::Cancelled) -> Self {
        Self::Cancelled
    }
}

type Outcome = Result<u64, Error>;

/// The work of a stage. pariter needs a closure that it can clone and keep.
pub trait Stage: Fn(u64) -> Outcome + Clone + Send + Sync + 'static {}

impl<F: Fn(u64) -> Outcome + Clone + Send + Sync + 'static> Stage for F {}

/// The number of threads of each stage, and how many finished results each stage may hold.
#[derive(Clone, Copy)]
pub struct Size {
    threads: usize,
    buffer: usize,
}

impl Size {
    /// The size that `limit = cores` gives without the `buffer` option.
    pub fn standard() -> Self {
        Self { threads: cores(), buffer: 4 * cores() }
    }
}

/// A checksum of the results, which depends on their order.
fn digest(mut results: impl Iterator<Item = Outcome>) -> Outcome {
    results.try_fold(0, |sum: u64, result| Ok(sum.wrapping_mul(31).wrapping_add(result?)))
}

pub fn ours(count: u64, size: Size, first: impl Stage, second: impl Stage) -> Outcome {
    concurrent!(
        on_error = cancel,
        limit = size.threads,
        buffer = size.buffer,
        for n in 0..count {
            first(n)
        },
        in_order = |firsts| concurrent!(
            on_error = cancel,
            limit = size.threads,
            buffer = size.buffer,
            for n in firsts {
                second(n?)
            },
            in_order = |seconds| digest(seconds)
        )
    )
}

/// pariter's `buffer_size` counts the running items too, so it equals our `limit + buffer`.
fn by_pariter(count: u64, size: Size, first: impl Stage, second: impl Stage) -> Outcome {
    let Size { threads, buffer } = size;
    let results = (0..count)
        .parallel_map_custom(|it| it.threads(threads).buffer_size(threads + buffer), first)
        .parallel_map_custom(
            |it| it.threads(threads).buffer_size(threads + buffer),
            move |n| second(n?),
        );
    digest(results)
}

fn by_hand(count: u64, size: Size, first: impl Stage, second: impl Stage) -> Outcome {
    thread::scope(|scope| {
        let firsts = stage_by_hand(scope, size, (0..count).map(Ok), first);
        digest(stage_by_hand(scope, size, firsts, second))
    })
}

/// Starts workers that share `input`, and returns their results in input order. The channel is
/// bounded, but the map that restores the order is not.
fn stage_by_hand<'scope>(
    scope: &'scope thread::Scope<'scope, '_>,
    size: Size,
    input: impl Iterator<Item = Outcome> + Send + 'scope,
    stage: impl Stage,
) -> impl Iterator<Item = Outcome> + Send + 'scope {
    let input = Arc::new(Mutex::new(input.enumerate()));
    let (sender, results) = mpsc::sync_channel(size.buffer);
    for sender in vec![sender; size.threads] {
        let (input, stage) = (Arc::clone(&input), stage.clone());
        scope.spawn(move || {
            let mut items = iter::from_fn(|| input.lock().unwrap().next());
            items.try_for_each(|(index, item)| sender.send((index, item.and_then(&stage))))
        });
    }
    let mut early = BTreeMap::new();
    (0..).map_while(move |next: usize| {
        while !early.contains_key(&next) {
            let (index, result) = results.recv().ok()?;
            early.insert(index, result);
        }
        early.remove(&next)
    })
}

/// Does the work of both stages with no queue and no order, to estimate the time of the work alone.
fn without_stages(count: u64, stage: impl Stage) -> bool {
    let cores = cores();
    let work = |first: u64| {
        (first..count).step_by(cores).all(|n| black_box(stage(n).and_then(&stage)).is_ok())
    };
    thread::scope(|scope| {
        let threads: Vec<_> = (0..cores as u64).map(|n| scope.spawn(move || work(n))).collect();
        threads.into_iter().all(|thread| thread.join().unwrap())
    })
}

fn computing(micros: u64) -> impl Stage {
    let steps = micros * steps_per_microsecond();
    move |n: u64| churn(n, steps).or(Err(Error::Failed))
}

pub fn throughput() {
    let (standard, large) = (Size::standard(), Size { buffer: 256, ..Size::standard() });
    for (title, count, micros, size, is_busy, targets) in [
        ("two stages, 2,000 items of 20 µs", 2000, 20, standard, false, [Some(0.95), Some(1.0)]),
        ("two stages, 25,000 items of 1 µs", 25_000, 1, standard, false, [None, None]),
        (
            "two stages, 25,000 items of 1 µs, `buffer = 256`",
            25_000,
            1,
            large,
            false,
            [Some(0.9), None],
        ),
        ("two stages, 1,000 items of 20 µs, busy cores", 1000, 20, standard, true, [None, None]),
    ] {
        let stage = computing(micros);
        let expected = digest((0..count).map(|n| stage(n).and_then(&stage)));
        let contest = Contest::new(title, 1)
            .add(OURS, &expected, || ours(count, size, stage.clone(), stage.clone()))
            .add(PARITER, &expected, || by_pariter(count, size, stage.clone(), stage.clone()))
            .add(BY_HAND, &expected, || by_hand(count, size, stage.clone(), stage.clone()))
            .add(NO_STAGES, &true, || without_stages(count, stage.clone()));
        let times =
            if is_busy { beside_spinners(|| contest.rounds(21).run()) } else { contest.run() };
        times
            .ratio(OURS, PARITER, targets[0])
            .ratio(OURS, BY_HAND, targets[1])
            .ratio(OURS, NO_STAGES, None);
    }
}

/// The time from an error in the first stage until the pipeline returns that error.
pub fn failure() {
    const UNINTERRUPTED: &str = "ours with `thread::sleep`";
    const NAP: Duration = Duration::from_millis(50);

    let size = Size::standard();
    // The first stage is this many items ahead when the second stage starts to sleep.
    let failing = (size.threads + size.buffer) as u64;
    let time = |pipeline: &dyn Fn(Arc<OnceLock<Instant>>) -> Outcome| {
        let failed_at = Arc::default();
        assert_eq!(pipeline(Arc::clone(&failed_at)), Err(Error::Failed));
        failed_at.get().unwrap().elapsed()
    };
    let first = |failed_at: Arc<OnceLock<Instant>>| {
        move |n: u64| {
            if n != failing {
                return Ok(n);
            }
            // Lets the second stage start its sleep.
            thread::sleep(Duration::from_millis(1));
            failed_at.get_or_init(Instant::now);
            Err(Error::Failed)
        }
    };
    let waking = |n: u64| Ok(sleep(NAP).map(|()| n)?);
    let blocking = |n: u64| {
        thread::sleep(NAP);
        Ok(n)
    };
    Contest::new("from a first-stage error to the return", 1)
        .rounds(11)
        .add_turn(OURS, |_| time(&|at| ours(1000, size, first(at), waking)))
        .add_turn(UNINTERRUPTED, |_| time(&|at| ours(1000, size, first(at), blocking)))
        .add_turn(PARITER, |_| time(&|at| by_pariter(1000, size, first(at), blocking)))
        .add_turn(BY_HAND, |_| time(&|at| by_hand(1000, size, first(at), blocking)))
        .run()
        .ratio(OURS, PARITER, Some(0.05))
        .ratio(OURS, BY_HAND, None)
        .ratio(UNINTERRUPTED, PARITER, None);
}
