//! `Ok` means that the work is complete, whatever the iterator or the consumer does.

use std::sync::{Barrier, mpsc};
use std::time::{Duration, Instant};
use std::{iter, thread};

use concurrent_block::Cancelled::{Requested, TimedOut};
use concurrent_block::{CancelToken, Results, time_left};

use crate::concurrent;
use crate::support::*;

/// Runs `code` inside `depth` blocks.
fn nested<T: Send>(
    depth: usize,
    code: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    if depth == 0 { code() } else { concurrent!(nested(depth - 1, code)) }
}

/// Stands for a request whose own timeout comes from `time_left`. It spins, so that it returns at
/// the deadline and usually before the block's timer has woken.
fn time_out() {
    let Ok(Some(left)) = time_left() else { return };
    let start = Instant::now();
    while start.elapsed() < left {}
}

#[test]
fn input_that_ends_on_the_users_token_is_skipped_work_at_any_depth() {
    let _watchdog = watchdog();
    for depth in [0, 1, 40].into_iter().cycle().take(150) {
        let (stop, waiting) = (CancelToken::new(), Events::new());
        // The iterator polls, so that it ends while the cancellation is still on its way.
        let ends_on_stop = iter::from_fn(|| {
            waiting.add();
            eventually(|| stop.is_cancelled());
            None
        });
        let inner = || concurrent!(timeout = HOUR, for _ in (0..3).chain(ends_on_stop) {});
        thread::scope(|scope| {
            scope.spawn(|| {
                waiting.wait_for(1);
                stop.cancel();
            });
            let result = concurrent!(cancel = &stop, nested(depth, inner));
            assert_eq!(result, Err(Requested.into()), "depth {depth}");
        });
    }
}

#[test]
fn a_channel_whose_feeder_ends_on_the_token_is_skipped_work() {
    let _watchdog = watchdog();
    for _ in 0..100 {
        let (stop, (sender, jobs)) = (&CancelToken::new(), mpsc::sync_channel(0));
        thread::scope(|scope| {
            scope.spawn(move || {
                sender.send(()).unwrap();
                eventually(|| stop.is_cancelled());
            });
            let result = concurrent!(
                cancel = stop,
                for () in jobs {
                    stop.cancel();
                }
            );
            assert_eq!(result, Err(Requested));
        });
    }
}

#[test]
fn input_that_ends_at_the_deadline_is_skipped_work_before_the_timer_has_woken() {
    let _watchdog = watchdog();
    for _ in 0..50 {
        let request = || {
            time_out();
            None::<()>
        };
        let result =
            concurrent!(timeout = Duration::from_millis(2), for () in iter::from_fn(request) {});
        assert_eq!(result, Err(TimedOut));
    }
}

#[test]
fn input_that_is_collected_after_the_cancellation_is_skipped_work() {
    let _watchdog = watchdog();
    for count in [0, 1] {
        let until_the_deadline = || {
            time_out();
            vec![(); count]
        };
        let result =
            concurrent!(timeout = Duration::from_millis(2), for () in until_the_deadline() {});
        assert_eq!(result, Err(TimedOut));
    }
}

#[test]
fn input_that_ended_before_the_cancellation_is_complete() {
    let _watchdog = watchdog();
    let (token, ended) = (CancelToken::new(), Events::new());
    let result = concurrent!(
        cancel = &token,
        for line in on_drop("one\ntwo".lines(), || ended.add()) {
            ended.wait_for(1);
            token.cancel();
            ok(line)
        }
    );
    assert_eq!(result, Ok(vec!["one", "two"]));
}

#[test]
fn a_full_loop_over_a_vec_is_complete_if_its_last_tasks_outlast_the_cancellation() {
    let _watchdog = watchdog();
    let (token, both, dropped) = (CancelToken::new(), Barrier::new(2), Events::new());
    let result = concurrent!(
        limit = 2,
        cancel = &token,
        for n in on_drop(0..4, || dropped.add()) {
            both.wait();
            if n >= 2 {
                token.cancel();
                dropped.wait_for(1);
            }
            ok(n)
        }
    );
    assert_eq!(result, Ok(vec![0, 1, 2, 3]));
}

#[test]
fn a_cancellation_frees_the_producer_of_a_loop_at_its_limit() {
    let _watchdog = watchdog();
    let (token, freed, (sender, jobs)) =
        (CancelToken::new(), &Events::new(), mpsc::sync_channel(0));
    thread::scope(|scope| {
        scope.spawn(move || {
            while sender.send(()).is_ok() {}
            freed.add();
        });
        let result = concurrent!(
            limit = 1,
            cancel = &token,
            for () in jobs {
                token.cancel();
                freed.wait_for(1);
            }
        );
        assert_eq!(result, Err(Requested));
    });
}

/// Gives `consumer` the results of nine items, of which the third cancels the block and is the last
/// to run. Checks that the block returns `expected`, with and without `on_error = cancel`.
#[track_caller]
fn assert_consumed<R: PartialEq + std::fmt::Debug>(
    consumer: fn(Results<'_, usize, Error>) -> Result<R, Error>,
    expected: Result<R, Error>,
) {
    let task = |n| {
        if n == 2 {
            CancelToken::current().cancel();
        }
        ok(n)
    };
    macro_rules! check {
        ($($options:tt)*) => {
            assert_eq!(concurrent!(limit = 1, for n in 0..9 { task(n) }, $($options)*), expected)
        };
    }
    check!(timeout = HOUR, in_order = consumer);
    check!(timeout = HOUR, as_completed = consumer);
    check!(on_error = cancel, in_order = consumer);
    check!(on_error = cancel, as_completed = consumer);
}

#[test]
fn a_consumer_that_has_received_the_error_for_skipped_items_cannot_succeed() {
    let _watchdog = watchdog();
    assert_consumed(|all| Ok(all.flatten().count()), Err(Requested.into()));
    assert_consumed(|all| Ok(all.flatten().find(|n| *n == 5)), Err(Requested.into()));
    assert_consumed(|all| Ok(all.map_while(Result::ok).count()), Err(Requested.into()));
}

#[test]
fn a_consumers_own_error_comes_before_the_reason_for_skipped_items() {
    let _watchdog = watchdog();
    assert_consumed(|all| fail(all.flatten().count()), Err(Error::Failed(3)));
}

#[test]
fn a_consumer_that_returns_before_the_error_for_skipped_items_succeeds() {
    let _watchdog = watchdog();
    assert_consumed(|all| Ok(all.flatten().find(|n| *n == 2)), Ok(Some(2)));
}
