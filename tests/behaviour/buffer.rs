//! How far a loop runs ahead of its consumer, and how soon a result is handed over.

use std::sync::{Barrier, mpsc};
use std::time::Duration;

use concurrent_block::{Results, worklist};

use crate::concurrent;
use crate::support::*;

#[test]
fn exactly_limit_plus_buffer_items_are_taken_ahead_of_the_consumer() {
    let _watchdog = watchdog();
    for (limit, buffer) in [(1, 0), (1, 3), (3, 0), (4, 9), (12, 20)] {
        let (taken, asked) = (Events::new(), Events::new());
        let items = (0..).inspect(|n| {
            assert!(*n < limit + buffer + asked.count());
            taken.add();
        });
        let result = concurrent!(
            limit = limit,
            buffer = buffer,
            for n in items {
                ok(n)
            },
            in_order = |mut results| {
                for n in 0..200 {
                    taken.wait_for(limit + buffer + n);
                    asked.add();
                    assert_eq!(results.next(), Some(Ok(n)));
                }
                taken.wait_for(limit + buffer + 200);
                Ok(())
            }
        );
        assert_eq!((result, taken.count()), (Ok(()), limit + buffer + 200));
    }
}

#[test]
fn a_loop_that_has_all_the_time_it_wants_stays_in_its_window_and_wakes_for_each_place() {
    let _watchdog = watchdog();
    let taken = Events::new();
    let result = concurrent!(
        limit = 2,
        buffer = 1,
        for _ in (0..).inspect(|_| taken.add()) {},
        in_order = |mut results| {
            for bound in 3..6 {
                taken.wait_for(bound);
                // This orders nothing. It is the loop's chance to go too far, or to fall asleep.
                concurrent_block::sleep(Duration::from_millis(30))?;
                assert_eq!(taken.count(), bound);
                results.next().unwrap()?;
            }
            ok(())
        }
    );
    assert_eq!(result, Ok(()));
}

#[test]
fn the_default_buffer_is_four_times_the_limit() {
    let _watchdog = watchdog();
    let taken = Events::new();
    let items = || (0..).inspect(|_| taken.add());
    let reach = |count| {
        taken.wait_for(count);
        ok(())
    };
    concurrent!(limit = 3, for _ in items() {}, as_completed = |_| reach(15)).unwrap();
    assert_eq!(taken.count(), 15);
    concurrent!(for _ in items() {}, in_order = |_| reach(15 + 500)).unwrap();
    assert_eq!(taken.count(), 15 + 500);
}

#[test]
fn a_slow_first_item_holds_back_only_what_is_outside_the_window() {
    let _watchdog = watchdog();
    let finished = Events::new();
    let counts = concurrent!(
        limit = 2,
        buffer = 5,
        for n in 0..100 {
            if n == 0 {
                finished.wait_for(6);
                return ok(finished.count());
            }
            finished.add();
            ok(0)
        },
        in_order = |results| results.sum()
    );
    assert_eq!(counts, Ok(6));
}

#[test]
fn blocked_items_strand_no_other_even_with_no_buffer() {
    let _watchdog = watchdog();
    let wave = Barrier::new(20);
    let count = concurrent!(
        limit = 20,
        buffer = 0,
        for _ in 0..200 {
            ok(wave.wait())
        },
        as_completed = |results| Ok(results.count())
    );
    assert_eq!(count, Ok(200));
}

#[test]
fn the_largest_limit_and_buffer_neither_overflow_nor_allocate() {
    let _watchdog = watchdog();
    let sum = |results: Results<'_, usize, Error>| results.sum::<Result<usize, _>>();
    assert_eq!(
        concurrent!(
            limit = usize::MAX,
            for n in 0..9 {
                ok(n)
            },
            in_order = sum
        ),
        Ok(36)
    );
    assert_eq!(
        concurrent!(
            buffer = usize::MAX,
            for n in 0..9 {
                ok(n)
            },
            in_order = sum
        ),
        Ok(36)
    );
    assert_eq!(
        concurrent!(
            limit = usize::MAX,
            buffer = usize::MAX,
            for n in 0..9 {
                ok(n)
            },
            as_completed = sum
        ),
        Ok(36)
    );
}

#[test]
fn a_reply_reaches_the_consumer_while_the_iterator_waits_for_it() {
    let _watchdog = watchdog();
    for (limit, buffer) in [(1, 0), (1, 100), (4, 0), (4, 100)] {
        let (sender, requests) = mpsc::channel();
        let last = concurrent!(
            limit = limit,
            buffer = buffer,
            for n in requests {
                ok(n + 1)
            },
            in_order = move |mut replies| {
                (0..100).try_fold(0, |n, _| {
                    sender.send(n).unwrap();
                    replies.next().unwrap()
                })
            }
        );
        assert_eq!(last, Ok(100));
    }
}

#[test]
fn a_worklist_streams_under_any_limit_and_buffer() {
    let _watchdog = watchdog();
    for (limit, buffer) in [(1, 0), (1, 4), (3, 0)] {
        let sum = concurrent!(
            limit = limit,
            buffer = buffer,
            for (node, more) in worklist([1]) {
                for child in [2 * node, 2 * node + 1] {
                    if child < 100 {
                        more.push(child);
                    }
                }
                ok(node)
            },
            in_order = |nodes| nodes.sum()
        );
        assert_eq!(sum, Ok(4950));
    }
}
