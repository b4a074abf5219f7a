//! How a loop takes its items and returns their values.

use std::sync::{Barrier, mpsc};

use crate::concurrent;
use crate::support::*;

#[test]
fn an_empty_loop_gives_an_empty_vec() {
    let _watchdog = watchdog();
    assert_eq!(
        concurrent!(for n in 0..0 {
            ok(n)
        }),
        Ok(vec![])
    );
}

#[test]
fn values_are_in_input_order_whatever_order_they_finish_in() {
    let _watchdog = watchdog();
    let finished = Events::new();
    let backwards = concurrent!(for n in 0..20 {
        finished.wait_for(19 - n);
        finished.add();
        ok(n)
    });
    assert_eq!(backwards, Ok((0..20).collect()));
    assert_eq!(
        concurrent!(
            limit = 4,
            for n in 0..20_000 {
                ok(n)
            }
        ),
        Ok((0..20_000).collect())
    );
}

#[test]
fn an_item_is_taken_only_by_a_thread_ready_to_run_it() {
    let _watchdog = watchdog();
    let (started, mut items) = (Barrier::new(3), 0..100);
    let result = concurrent!(
        limit = 3,
        for _ in &mut items {
            started.wait();
            fail(1)
        }
    );
    assert_eq!((result, items), (Err(Error::Failed(1)), 3..100));
}

#[test]
fn a_producer_and_a_consumer_loop_finish_over_a_rendezvous_channel() {
    let _watchdog = watchdog();
    let (sender, numbers) = mpsc::sync_channel(0);
    let result = concurrent!(
        limit = 1,
        move || (0..50).try_for_each(|n| sender.send(n)),
        for n in numbers {
            Ok(n)
        }
    );
    assert_eq!(result, Ok(((), (0..50).collect())));
}

#[test]
fn values_that_come_very_late_are_in_input_order_too() {
    let _watchdog = watchdog();
    let (last, stuck) = (Events::new(), [0, 1, 700, 15_000, 29_000]);
    let values = concurrent!(
        limit = 7,
        for n in 0..=30_000 {
            if stuck.contains(&n) {
                last.wait_for(1);
            } else if n == 30_000 {
                last.add();
            }
            ok(n)
        }
    );
    assert_eq!(values, Ok((0..=30_000).collect()));
}
