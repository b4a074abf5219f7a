//! `detached` beside a thread that sends into a channel.

use std::sync::mpsc;
use std::thread;

use concurrent_block::{concurrent, detached};

use crate::harness::Contest;
use crate::speed::{OURS, Outcome, cores};
use crate::streams::beside_spinners;

const UNBUFFERED: &str = "a thread and `sync_channel(0)`";
const BUFFERED: &str = "a thread and `sync_channel(256)`";
const BATCH: u64 = 256;

pub fn compare() {
    let expected = Ok(Vec::from_iter(0..2000));
    let single_items = |title: &str| {
        Contest::new(title, 1)
            .rounds(21)
            .add(OURS, &expected, || collect(detached(|| 0..2000)))
            .add(UNBUFFERED, &expected, || collect(through_a_channel(0..2000, 0)))
            .add(BUFFERED, &expected, || collect(through_a_channel(0..2000, 256)))
            .run()
            .ratio(OURS, UNBUFFERED, None)
            .ratio(OURS, BUFFERED, None);
    };
    single_items("2,000 single items");
    beside_spinners(|| single_items("2,000 single items, busy cores"));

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
fn through_a_channel<T: Send + 'static>(
    mut source: impl Iterator<Item = T> + Send + 'static,
    bound: usize,
) -> mpsc::IntoIter<T> {
    let (sender, values) = mpsc::sync_channel(bound);
    thread::spawn(move || source.try_for_each(|value| sender.send(value)));
    values.into_iter()
}

/// The loop that every contestant feeds.
fn collect(items: impl Iterator<Item = u64> + Send) -> Outcome<Vec<u64>> {
    concurrent!(
        limit = cores(),
        for n in items {
            Ok(n)
        }
    )
}
