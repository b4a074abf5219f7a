//! `detached` beside a thread that sends into a channel.

use std::sync::mpsc;
use std::thread;

use concurrent_block::{concurrent, detached};

use crate::harness::{Contest, show};
use crate::speed::{OURS, Outcome};
use crate::streams::{beside_spinners, others_cpu_time};

pub const UNBUFFERED: &str = "a thread and `sync_channel(0)`";
pub const BUFFERED: &str = "a thread and `sync_channel(256)`";
const BATCH: u64 = 256;

pub fn compare() {
    single_items("2,000 single items", Some(0.25));
    beside_spinners(|| single_items("2,000 single items, busy cores", Some(1.0)));
    #[cfg(target_os = "linux")]
    on_one_core(|| single_items("2,000 single items, one core", None));
    in_batches();
    while_silent();
}

fn single_items(title: &str, target: Option<f64>) {
    let expected = Ok(Vec::from_iter(0..2000));
    Contest::new(title, 1)
        .add(OURS, &expected, || collect(detached(|| 0..2000)))
        .add(UNBUFFERED, &expected, || collect(through_a_channel(0..2000, 0)))
        .add(BUFFERED, &expected, || collect(through_a_channel(0..2000, 256)))
        .run()
        .ratio(OURS, UNBUFFERED, target)
        .ratio(OURS, BUFFERED, None);
    Contest::new(&format!("{title}, no `limit`"), 1)
        .add(OURS, &expected, || collect_without_limit(detached(|| 0..2000)))
        .add(UNBUFFERED, &expected, || collect_without_limit(through_a_channel(0..2000, 0)))
        .run()
        .ratio(OURS, UNBUFFERED, target);
}

/// Runs `code`, and every thread that `code` starts, on one core.
#[cfg(target_os = "linux")]
fn on_one_core(code: impl FnOnce()) {
    use rustix::thread::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};

    let (all, mut one) = (sched_getaffinity(None).unwrap(), CpuSet::new());
    one.set(sched_getcpu());
    sched_setaffinity(None, &one).unwrap();
    code();
    sched_setaffinity(None, &all).unwrap();
}

fn while_silent() {
    println!("\nCPU time of a loop during half a second in which its input is silent");
    if !cfg!(target_os = "linux") {
        return println!("  skipping: it needs Linux");
    }
    let (sender, input) = mpsc::channel();
    let measure = move || {
        for n in 0..100 {
            sender.send(n).unwrap();
        }
        let seconds = others_cpu_time();
        drop(sender);
        Ok(seconds)
    };
    let (seconds, _) = concurrent!(measure(), collect(detached(|| input))).unwrap();
    println!("  {OURS:<64}{:>12}", show(seconds));
}

fn in_batches() {
    let count = 1000 * BATCH;
    let expected = Ok(Vec::from_iter(0..count));
    let batches = move || (0..count).step_by(BATCH as usize).map(|n| Vec::from_iter(n..n + BATCH));
    Contest::new("256,000 items in batches of 256", 1)
        .add(OURS, &expected, || collect(detached(batches).flatten()))
        .add(UNBUFFERED, &expected, || collect(through_a_channel(batches(), 0).flatten()))
        .add(BUFFERED, &expected, || collect(through_a_channel(batches(), 256).flatten()))
        .run()
        .ratio(OURS, UNBUFFERED, None)
        .ratio(OURS, BUFFERED, None);
}

/// Reads `source` on a new thread, which sends each value into a channel with this `bound`.
pub fn through_a_channel<T: Send + 'static>(
    mut source: impl Iterator<Item = T> + Send + 'static,
    bound: usize,
) -> mpsc::IntoIter<T> {
    let (sender, values) = mpsc::sync_channel(bound);
    thread::spawn(move || source.try_for_each(|value| sender.send(value)));
    values.into_iter()
}

fn collect(items: impl Iterator<Item = u64> + Send) -> Outcome<Vec<u64>> {
    concurrent!(
        limit = 2,
        for n in items {
            Ok(n)
        }
    )
}

fn collect_without_limit(items: impl Iterator<Item = u64> + Send) -> Outcome<Vec<u64>> {
    concurrent!(for n in items {
        Ok(n)
    })
}
