//! What a consumer that returns does to its loop.

use std::sync::Mutex;

use concurrent_block::Cancelled::{NotNeeded, SiblingFailed};
use concurrent_block::{CancelToken, worklist};

use crate::concurrent;
use crate::support::*;

#[test]
fn a_consumer_that_returns_cancels_the_running_items_and_says_why() {
    let _watchdog = watchdog();
    for (verdict, reason) in [(ok as fn(()) -> _, NotNeeded), (|()| fail(1), SiblingFailed)] {
        let (started, seen, mut items) = (Events::new(), Mutex::new(Vec::new()), 0..100);
        let result = concurrent!(
            limit = 3,
            for _ in &mut items {
                started.add();
                let reason = cancellation();
                seen.lock().unwrap().push(reason);
            },
            in_order = |_| {
                started.wait_for(3);
                verdict(())
            }
        );
        assert_eq!(
            (result, seen.into_inner().unwrap(), items),
            (verdict(()), vec![reason; 3], 3..100)
        );
    }
    assert_eq!(NotNeeded.to_string(), "cancelled because the result is not needed");
}

#[test]
fn a_consumers_error_stops_even_a_bounded_loop_without_limit() {
    let _watchdog = watchdog();
    assert_eq!(concurrent!(for _ in 0..u64::MAX {}, in_order = |_| fail(1)), Err(Error::Failed(1)));
}

#[test]
fn a_consumer_that_reads_everything_cancels_nothing() {
    let _watchdog = watchdog();
    let token = concurrent!(
        for n in 0..9 {
            ok(n)
        },
        in_order = |results| all(results).map(|_| CancelToken::current())
    );
    assert!(!token.unwrap().is_cancelled());
}

#[test]
fn a_consumer_that_returns_drops_the_iterator_while_every_worker_is_busy() {
    let _watchdog = watchdog();
    let (started, dropped) = (Events::new(), Events::new());
    let result = concurrent!(
        limit = 2,
        for _ in on_drop(0.., || dropped.add()) {
            started.add();
            dropped.wait_for(1);
        },
        in_order = |_| {
            started.wait_for(2);
            ok(())
        }
    );
    assert_eq!((result, started.count()), (Ok(()), 2));
}

#[test]
fn unread_results_are_dropped_though_the_iterator_waits_for_that() {
    let _watchdog = watchdog();
    for finishes_late in [false, true] {
        let started = Events::new();
        let result = concurrent!(
            limit = 2,
            for (_, more) in worklist([()]) {
                started.add();
                if finishes_late {
                    cancellation();
                }
                ok(more)
            },
            in_order = |_| {
                started.wait_for(1);
                ok(())
            }
        );
        assert_eq!(result, Ok(()));
    }
}

#[test]
fn unread_results_that_panic_in_drop_are_each_dropped_and_so_is_the_consumers_value() {
    let _watchdog = watchdog();
    let (made, drops) = (Events::new(), Events::new());
    let bomb = || {
        made.add();
        ok(OnDrop(|| {
            drops.add();
            throw("bomb")
        }))
    };
    let payload: &str = payload_of(|| {
        concurrent!(
            for _ in 0..5 {
                bomb()
            },
            in_order = |_| {
                made.wait_for(5);
                bomb()
            }
        )
    });
    assert_eq!((payload, drops.count()), ("bomb", 6));
}

#[test]
fn two_stages_chain_and_the_last_can_stop_an_endless_first() {
    let _watchdog = watchdog();
    let first_ten = concurrent!(
        limit = 3,
        for n in 0.. {
            ok(n * 2)
        },
        in_order = |doubled| {
            concurrent!(
                limit = 2,
                for n in doubled {
                    ok(n? + 1)
                },
                in_order = |odd| odd.take(10).collect()
            )
        }
    );
    assert_eq!(first_ten, Ok((1..20).step_by(2).collect::<Vec<_>>()));

    let payload: &str = payload_of(|| {
        concurrent!(
            for n in 0..9 {
                if n == 5 { throw("first stage") } else { ok(n) }
            },
            in_order = |numbers| {
                concurrent!(
                    for n in numbers {
                        n
                    },
                    as_completed = all
                )
            }
        )
    });
    assert_eq!(payload, "first stage");
}
