//! `on_error = cancel` beside a consumer.

use std::sync::{Mutex, mpsc};
use std::time::Duration;

use concurrent_block::Cancelled::{self, NotNeeded, Requested, SiblingFailed, TimedOut};
use concurrent_block::{CancelToken, Results, worklist};

use crate::concurrent;
use crate::support::*;

/// Runs a fail-fast block with `consumer`, in input order or in order of completion.
fn run<T: Send, R>(
    in_order: bool,
    limit: usize,
    items: impl Iterator<Item = usize> + Send,
    task: impl Fn(usize) -> Result<T, Error> + Sync,
    consumer: impl FnOnce(Results<'_, T, Error>) -> Result<R, Error>,
) -> Result<R, Error> {
    if in_order {
        concurrent!(
            on_error = cancel,
            limit = limit,
            for n in items {
                task(n)
            },
            in_order = consumer
        )
    } else {
        concurrent!(
            limit = limit,
            for n in items {
                task(n)
            },
            as_completed = consumer,
            on_error = cancel
        )
    }
}

#[test]
fn without_a_failure_the_consumer_gets_every_result() {
    let _watchdog = watchdog();
    let ordered = run(true, 4, 0..1000, ok, |all| all.collect());
    assert_eq!(ordered, Ok(Vec::from_iter(0..1000)));
    assert_eq!(run(false, 4, 0..1000, ok, |all| all.sum()), Ok((0..1000).sum::<usize>()));
    assert_eq!(run(true, 4, 0..0, ok, all), Ok(vec![]));
}

#[test]
fn an_items_error_cancels_the_earlier_items_and_is_returned() {
    let _watchdog = watchdog();
    let reason = Mutex::new(None);
    let result = concurrent!(
        on_error = cancel,
        timeout = HOUR,
        limit = 2,
        for n in 0.. {
            if n == 0 {
                Err((*reason.lock().unwrap().insert(cancellation())).into())
            } else {
                fail(n)
            }
        },
        in_order = |all| all.collect::<Result<Vec<()>, _>>()
    );
    assert_eq!(
        (result, reason.into_inner().unwrap()),
        (Err(Error::Failed(1)), Some(SiblingFailed))
    );
}

#[test]
fn no_item_starts_after_the_failure() {
    let _watchdog = watchdog();
    for in_order in [true, false] {
        let started = Events::new();
        let task = |n| {
            started.add();
            if n < 3 { ok(_ = cancellation()) } else { fail(n) }
        };
        assert_eq!(run(in_order, 4, 0..100, task, all), Err(Error::Failed(3)));
        assert_eq!(started.count(), 4);
    }
}

#[test]
fn the_consumer_can_neither_swallow_nor_replace_the_error() {
    let _watchdog = watchdog();
    for in_order in [true, false] {
        let task = |n| if n == 50 { fail(n) } else { ok(()) };
        let swallowed = run(in_order, 4, 0..100, task, |all| Ok(all.flatten().count()));
        assert_eq!(swallowed, Err(Error::Failed(50)));
        let replaced = run(in_order, 4, 0..100, task, |all| fail(all.count() + 1000));
        assert_eq!(replaced, Err(Error::Failed(50)));
    }
}

#[test]
fn the_reason_overtakes_finished_and_running_items_and_then_the_results_end() {
    let _watchdog = watchdog();
    for in_order in [true, false] {
        let (finished, dropped, told) = (Events::new(), Events::new(), Events::new());
        // Items 0 to 2 finish, item 3 runs until the consumer has been told, and item 4 fails.
        let task = |n| {
            match n {
                0..3 => finished.add(),
                3 => told.wait_for(1),
                _ => {
                    finished.wait_for(3);
                    fail(n)?;
                }
            }
            ok(OnDrop(|| dropped.add()))
        };
        let mut seen = Vec::new();
        let result = run(in_order, 2, 0..5, task, |mut results| {
            cancellation();
            seen.extend([(); 3].map(|()| results.next().map(Result::err)));
            // The unread results are dropped while the consumer is still running.
            dropped.wait_for(3);
            told.add();
            Ok(())
        });
        assert_eq!(seen, [Some(Some(SiblingFailed.into())), None, None]);
        assert_eq!((result, dropped.count()), (Err(Error::Failed(4)), 4));
    }
}

#[test]
fn a_consumer_that_sees_no_error_has_seen_every_item() {
    let _watchdog = watchdog();
    for round in 0..300 {
        let task = |n| if n == 2 { fail(n) } else { ok(()) };
        let mut last = None;
        let result = run(round % 2 == 0, 3, 0..3, task, |all| {
            last = all.last();
            ok(())
        });
        assert_eq!((result, last), (Err(Error::Failed(2)), Some(Err(SiblingFailed.into()))));
    }
}

#[test]
fn the_consumers_error_cancels_the_items_and_is_returned() {
    let _watchdog = watchdog();
    let started = Events::new();
    let task = |_| {
        started.add();
        Err::<(), _>(cancellation().into())
    };
    let result = run(true, 3, 0.., task, |_| {
        started.wait_for(3);
        fail(7)
    });
    assert_eq!((result, started.count()), (Err(Error::Failed(7)), 3));
}

#[test]
fn after_the_consumer_has_succeeded_the_errors_of_the_cancelled_items_are_dropped() {
    let _watchdog = watchdog();
    let (started, reasons) = (Events::new(), Mutex::new(Vec::new()));
    let task = |n| {
        started.add();
        let reason = cancellation();
        reasons.lock().unwrap().push(reason);
        fail(n)
    };
    let result = run(true, 3, 0.., task, |_| {
        started.wait_for(3);
        ok("found")
    });
    assert_eq!((result, reasons.into_inner().unwrap()), (Ok("found"), vec![NotNeeded; 3]));
}

#[test]
fn when_a_match_and_a_failure_race_the_block_returns_one_of_the_two() {
    let _watchdog = watchdog();
    for round in 0..500 {
        let (both, alive) = (Events::new(), Gauge::default());
        let meet = || {
            both.add();
            both.wait_for(2);
        };
        let task = |n| {
            meet();
            fail(n)
        };
        let result = run(round % 2 == 0, 1, 0..1, task, |_| {
            meet();
            ok(alive.enter())
        });
        assert!(matches!(result, Ok(_) | Err(Error::Failed(0))));
        drop(result);
        assert_eq!(alive.during(|| alive.peak()), 1, "the consumer's value was not dropped");
    }
}

#[test]
fn a_failure_frees_a_loop_that_waits_for_room_for_input_or_for_an_unread_result() {
    let _watchdog = watchdog();
    let (sender, numbers) = mpsc::sync_channel(0);
    let result = concurrent!(
        move || ok(_ = (0..).try_for_each(|n| sender.send(n))),
        concurrent!(
            on_error = cancel,
            limit = 2,
            buffer = 0,
            for n in numbers {
                if n == 1 { fail(n) } else { ok(()) }
            },
            in_order = |_| ok(cancellation())
        )
    );
    assert_eq!(result, Err(Error::Failed(1)));

    let result = concurrent!(
        on_error = cancel,
        for (n, feeder) in worklist([0, 1]) {
            if n == 1 {
                fail(n)?;
            }
            ok(feeder)
        },
        in_order = |_| ok(cancellation())
    );
    assert_eq!(result, Err(Error::Failed(1)));
}

#[test]
fn an_error_before_a_cancellation_from_outside_is_returned() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let result = concurrent!(
        on_error = cancel,
        cancel = &token,
        limit = 2,
        for n in 0.. {
            if n == 0 {
                cancellation();
                token.cancel();
                Err(Requested.into())
            } else {
                fail(n)
            }
        },
        in_order = all
    );
    assert_eq!(result, Err(Error::Failed(1)));
}

#[test]
fn after_a_timeout_the_consumer_and_the_caller_get_that_reason() {
    let _watchdog = watchdog();
    let mut seen = Vec::new();
    let result = concurrent!(
        on_error = cancel,
        timeout = Duration::from_millis(1),
        limit = 2,
        for _ in 0.. {
            Err::<(), Cancelled>(cancellation())
        },
        in_order = |all| {
            seen.extend(all);
            seen[0]
        }
    );
    assert_eq!((result, seen), (Err(TimedOut), vec![Err(TimedOut)]));
}

#[test]
fn items_that_a_token_skips_are_reported_to_the_consumer_after_the_finished_items() {
    let _watchdog = watchdog();
    let (token, mut seen) = (CancelToken::new(), Vec::new());
    let result = concurrent!(
        on_error = cancel,
        cancel = &token,
        limit = 1,
        for n in 0..9 {
            if n == 1 {
                token.cancel();
            }
            ok(n)
        },
        in_order = into(&mut seen)
    );
    assert_eq!(seen, [Ok(0), Ok(1), Err(Requested.into())]);
    assert_eq!(result, Err(Requested.into()));
}

#[test]
fn a_block_inside_a_cancelled_block_does_not_start() {
    let _watchdog = watchdog();
    let result = concurrent!({
        CancelToken::current().cancel();
        run(true, 1, 0..3, |_| fail(1), |all| all.collect::<Result<(), _>>())
    });
    assert_eq!(result, Err(Requested.into()));
}

#[test]
fn a_panic_takes_priority_over_the_error_and_over_the_consumers_value() {
    let _watchdog = watchdog();
    let after_an_error = |n| if n == 0 { throw(cancellation()) } else { fail(n) };
    assert_eq!(
        payload_of::<Cancelled, _>(|| run(true, 2, 0..2, after_an_error, all)),
        SiblingFailed
    );

    let started = Events::new();
    let after_a_success = |_| -> Result<(), Error> {
        started.add();
        throw(cancellation())
    };
    let block = || {
        run(true, 1, 0..1, after_a_success, |_| {
            started.wait_for(1);
            ok(())
        })
    };
    assert_eq!(payload_of::<Cancelled, _>(block), NotNeeded);
}

#[test]
fn if_the_conversion_of_the_reason_panics_the_results_do_not_end() {
    struct Unconvertible;

    impl From<Cancelled> for Unconvertible {
        fn from(_: Cancelled) -> Self {
            throw("conversion")
        }
    }

    let _watchdog = watchdog();
    let mut has_ended = false;
    let block = || {
        concurrent!(
            on_error = cancel,
            for _ in 0..1 {
                Err::<(), _>(Unconvertible)
            },
            in_order = |all| {
                all.for_each(drop);
                has_ended = true;
                Ok(())
            }
        )
    };
    assert_eq!((payload_of::<&str, _>(block), has_ended), ("conversion", false));
}
