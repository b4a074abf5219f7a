use std::collections::HashSet;
use std::sync::{Barrier, mpsc};
use std::thread;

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
fn hundreds_of_items_meet_at_one_barrier() {
    let _watchdog = watchdog();
    let all = Barrier::new(300);
    let leaders = concurrent!(for _ in 0..300 {
        ok(all.wait().is_leader())
    })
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
                        ok((innermost.wait(), row * 2 + column).1)
                    }
                )
            }
        );
        assert_eq!(table, Ok(vec![vec![0, 1], vec![2, 3]]));
    }
}

#[test]
fn a_loop_without_limit_runs_1024_items_at_once_and_a_limit_may_be_higher() {
    in_own_process(|| {
        let (full, gauge) = (Barrier::new(1024), Gauge::default());
        let threads = concurrent!(for _ in 0..2048 {
            ok((gauge.during(|| full.wait()), thread::current().id()).1)
        });
        assert_eq!((gauge.peak(), HashSet::<_>::from_iter(threads.unwrap()).len()), (1024, 1024));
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
fn a_bounded_loop_without_limit_runs_every_item_after_an_error() {
    let _watchdog = watchdog();
    let ran = Events::new();
    let late = (0..100).inspect(|_| _ = cancellation());
    let result = concurrent!(
        fail(100),
        for n in late {
            ran.add();
            fail(n)
        }
    );
    assert_eq!((result, ran.count()), (Err(Error::Failed(100)), 100));
}

#[test]
fn an_endless_loop_stops_when_it_fails() {
    let _watchdog = watchdog();
    let result = concurrent!(for n in 0.. {
        if n == 500 { fail(n) } else { Ok(()) }
    });
    assert_eq!(result, Err(Error::Failed(500)));
}

#[test]
fn queued_work_does_not_start_after_a_failure() {
    let _watchdog = watchdog();
    let started = Events::new();
    let result = concurrent!(
        limit = 4,
        for _ in 0..100 {
            ok((started.add(), cancellation()))
        },
        {
            started.wait_for(4);
            fail(1)
        }
    );
    assert_eq!((result, started.count()), (Err(Error::Failed(1)), 4));
}

#[test]
fn a_question_mark_in_the_iterator_fails_the_entry() {
    let _watchdog = watchdog();
    let result = concurrent!(
        for n in fail(1).map(|()| 0..9)? {
            ok(n)
        },
        ok(cancellation())
    );
    assert_eq!(result, Err(Error::Failed(1)));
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
fn a_failed_consumer_frees_the_producer_and_its_error_is_returned() {
    let _watchdog = watchdog();
    for limit in [1, 2, 8].repeat(20) {
        let (sender, numbers) = mpsc::sync_channel(0);
        let result = concurrent!(
            limit = limit,
            move || (0..).try_for_each(|n| sender.send(n).or(fail(0))),
            for n in numbers {
                if n == 7 { fail(n) } else { Ok(()) }
            },
        );
        assert_eq!(result, Err(Error::Failed(7)));
    }
}

#[test]
fn a_stopped_loop_drops_its_iterator_while_all_its_threads_are_busy() {
    let _watchdog = watchdog();
    let (started, dropped) = (Events::new(), Events::new());
    let result = concurrent!(
        limit = 2,
        for _ in on_drop(0.., || dropped.add()) {
            ok((started.add(), dropped.wait_for(1)))
        },
        {
            started.wait_for(2);
            fail(1)
        },
    );
    assert_eq!((result, started.count()), (Err(Error::Failed(1)), 2));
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
