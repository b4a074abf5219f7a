//! How many items run at once, and on how many threads.

use std::collections::HashSet;
use std::sync::Barrier;
use std::thread;

use crate::concurrent;
use crate::support::*;

#[test]
fn hundreds_of_items_meet_at_one_barrier() {
    let _watchdog = watchdog();
    let all = Barrier::new(300);
    let leaders = concurrent!(
        limit = 300,
        for _ in 0..300 {
            ok(all.wait().is_leader())
        }
    )
    .unwrap();
    assert_eq!((leaders.len(), leaders.iter().filter(|leader| **leader).count()), (300, 1));
}

#[test]
fn a_limit_is_reached_and_never_passed() {
    let _watchdog = watchdog();
    for limit in [1, 10, 100] {
        let (full, gauge) = (Barrier::new(limit), Gauge::default());
        concurrent!(
            limit = limit,
            for _ in 0..limit * 4 {
                ok(gauge.during(|| full.wait()))
            }
        )
        .unwrap();
        assert_eq!(gauge.peak(), limit);
    }
}

#[test]
fn a_limit_is_for_each_loop_and_holds_back_no_other_entry() {
    let _watchdog = watchdog();
    let all = Barrier::new(4);
    let meet = || ok(all.wait());
    assert!(
        concurrent!(
            limit = 1,
            for _ in 0..1 {
                meet()
            },
            for _ in 0..1 {
                meet()
            },
            meet(),
            meet()
        )
        .is_ok()
    );
}

#[test]
fn a_limit_of_zero_panics_and_names_the_option() {
    let none = 0;
    let message: &str = payload_of(|| {
        concurrent!(
            limit = none,
            for n in 0..1 {
                ok(n)
            }
        )
    });
    assert!(message.contains("`limit`"), "{message}");
}

#[test]
fn nested_limited_loops_do_not_deadlock() {
    let _watchdog = watchdog();
    for limit in [1, 2] {
        let innermost = Barrier::new(limit * limit);
        let table = concurrent!(
            limit = limit,
            for row in 0..2 {
                concurrent!(
                    limit = limit,
                    for column in 0..2 {
                        innermost.wait();
                        ok(row * 2 + column)
                    }
                )
            }
        );
        assert_eq!(table, Ok(vec![vec![0, 1], vec![2, 3]]));
    }
}

#[test]
fn a_loop_without_limit_runs_100_items_at_once_and_a_limit_may_be_higher() {
    in_own_process(|| {
        let (full, gauge) = (Barrier::new(100), Gauge::default());
        let threads = concurrent!(for _ in 0..2000 {
            gauge.during(|| full.wait());
            ok(thread::current().id())
        });
        assert_eq!((gauge.peak(), HashSet::<_>::from_iter(threads.unwrap()).len()), (100, 100));
        let all = Barrier::new(1100);
        assert!(
            concurrent!(
                limit = usize::MAX,
                for _ in 0..1100 {
                    ok(all.wait())
                }
            )
            .is_ok()
        );
    });
}

#[test]
fn a_hundred_quick_items_use_a_few_threads() {
    let _watchdog = watchdog();
    // A thread that is preempted inside an item counts as busy, so take the best run.
    let threads = |_| {
        HashSet::<_>::from_iter(
            concurrent!(for _ in 0..100 {
                ok(thread::current().id())
            })
            .unwrap(),
        )
        .len()
    };
    assert!((0..20).map(threads).min().unwrap() <= 3);
}

#[test]
fn a_trickle_of_items_uses_a_few_threads() {
    let _watchdog = watchdog();
    // Each item comes only after the one before is done. A thread that is held up
    // just then costs one more, so the count is small but not fixed.
    let done = Events::new();
    let trickle = (0..200).inspect(|n| done.wait_for(*n));
    let threads = concurrent!(for _ in trickle {
        done.add();
        ok(thread::current().id())
    });
    let threads = HashSet::<_>::from_iter(threads.unwrap()).len();
    assert!(threads < 50, "{threads} threads");
}
