//! `detached` beside a thread that sends into a channel.

use std::sync::mpsc;
use std::thread;

use concurrent_block::{concurrent, detached};

use crate::harness::Contest;
use crate::speed::{OURS, Outcome, cores};
use crate::streams::beside_spinners;

const CHANNEL: &str = "a thread and a sync_channel";
const BATCH: u64 = 256;

pub fn compare() {
    let expected = Ok(Vec::from_iter(0..2000));
    let single_items = |title: &str| {
        Contest::new(title, 1)
            .rounds(21)
            .add(OURS, &expected, || collect(detached(|| 0..2000)))
            .add(CHANNEL, &expected, || through_a_channel(2000, 0))
            .run()
            .ratio(OURS, CHANNEL, None);
    };
    single_items("detached, 2,000 single items, against a bound of 0");
    beside_spinners(|| single_items("the same, every core busy"));

    let count = 1000 * BATCH;
    let expected = Ok(Vec::from_iter(0..count));
    let batches = move || (0..count).step_by(BATCH as usize).map(|n| Vec::from_iter(n..n + BATCH));
    Contest::new("detached, 256,000 items in batches of 256, against a bound of 256", 1)
        .add(OURS, &expected, || collect(detached(batches).flatten()))
        .add(CHANNEL, &expected, || through_a_channel(count, BATCH as usize))
        .run()
        .ratio(OURS, CHANNEL, Some(1.5));
}

fn through_a_channel(count: u64, bound: usize) -> Outcome<Vec<u64>> {
    let (sender, items) = mpsc::sync_channel(bound);
    thread::spawn(move || (0..count).try_for_each(|n| sender.send(n)));
    collect(items.into_iter())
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
