//! `time_left`: which deadline a task sees.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use concurrent_block::Cancelled::{self, RaceWon, Requested, SiblingFailed, TimedOut};
use concurrent_block::{CancelToken, checkpoint, detached, on_cancel, shield, time_left};

use crate::support::*;
use crate::{concurrent, race};

/// The time left in whole hours, rounded up so that the time that a test takes does not count.
fn hours_left() -> Result<Option<u128>, Cancelled> {
    Ok(time_left()?.map(|left| left.as_nanos().div_ceil(HOUR.as_nanos())))
}

/// The token of a block that has returned without being cancelled.
fn token_of_ended_block(timeout: Duration) -> CancelToken {
    // On a busy machine the deadline can pass first, so each attempt doubles the timeout.
    let attempt = |doublings: u32| {
        concurrent!(timeout = timeout * (1 << doublings), ok(CancelToken::current())).unwrap()
    };
    (0..31).map(attempt).find(|token| !token.is_cancelled()).unwrap()
}

#[test]
fn entries_items_and_consumers_see_the_blocks_deadline() {
    let _watchdog = watchdog();
    let hours = concurrent!(
        timeout = HOUR,
        hours_left(),
        for _ in 0..2 {
            hours_left()
        }
    );
    assert_eq!(hours, Ok((Some(1), vec![Some(1); 2])));
    let hours = concurrent!(timeout = HOUR, for _ in 0..1 {}, in_order = |_| hours_left());
    assert_eq!(hours, Ok(Some(1)));
    assert_eq!(race!(timeout = HOUR, hours_left()).unwrap(), Some(1));
}

#[test]
fn time_left_counts_to_the_nearest_deadline() {
    let _watchdog = watchdog();
    let nested = |outer: Duration, inner: Duration| {
        concurrent!(timeout = outer, concurrent!(concurrent!(timeout = inner, hours_left())))
    };
    assert_eq!(nested(HOUR, HOUR * 2), Ok(Some(1)));
    assert_eq!(nested(HOUR * 3, HOUR * 2), Ok(Some(2)));
    assert_eq!(nested(HOUR, Duration::MAX), Ok(Some(1)));
    assert_eq!(nested(Duration::MAX, HOUR), Ok(Some(1)));

    let token = token_of_ended_block(HOUR * 2);
    assert_eq!(concurrent!(cancel = &token, hours_left()), Ok(Some(2)));
    for (other, nearest) in [(HOUR, 1), (HOUR * 3, 2)] {
        let beside = concurrent!(cancel = &token, timeout = other, hours_left());
        let inside = concurrent!(timeout = other, concurrent!(cancel = &token, hours_left()));
        assert_eq!((beside, inside), (Ok(Some(nearest)), Ok(Some(nearest))));
    }
}

#[test]
fn without_a_deadline_time_left_is_none() {
    let _watchdog = watchdog();
    assert_eq!(time_left(), Ok(None));
    assert_eq!(concurrent!(time_left()), Ok(None));
    assert_eq!(concurrent!(timeout = Duration::MAX, time_left()), Ok(None));
    assert_eq!(concurrent!(timeout = HOUR, shield(time_left)), Ok(None));
    assert_eq!(concurrent!(timeout = HOUR, shield(|| concurrent!(time_left()))), Ok(None));
    assert_eq!(concurrent!(timeout = HOUR, detached(|| [time_left()]).next().unwrap()), Ok(None));
}

#[test]
fn a_deadline_never_flows_up_or_into_the_callers_token() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let seen = concurrent!(timeout = HOUR * 2, {
        let outer = CancelToken::current();
        let (outer_left, token_left) =
            concurrent!(timeout = HOUR, cancel = &token, outer.time_left(), token.time_left())?;
        ok((outer_left > Some(HOUR), token_left, hours_left()?))
    });
    assert_eq!(seen, Ok((true, None, Some(2))));
}

#[test]
fn after_a_cancellation_time_left_gives_the_reason() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let requested = concurrent!(timeout = HOUR, cancel = &token, {
        token.cancel();
        time_left()
    });
    assert_eq!((requested, token.time_left()), (Err(Requested), Err(Requested)));

    let mut seen = Vec::new();
    let mut wait = || {
        cancellation();
        seen.push(time_left());
        fail(2)
    };
    assert_eq!(concurrent!(timeout = HOUR, fail(1), wait()), Err(Error::Failed(1)));
    assert!(race!(ok(()), wait()).is_ok());
    assert_eq!(seen, [Err(SiblingFailed), Err(RaceWon)]);
}

#[test]
fn a_deadline_that_has_passed_is_an_error_though_no_timer_has_fired() {
    let _watchdog = watchdog();
    let token = token_of_ended_block(Duration::from_millis(5));
    while let Ok(left) = token.time_left() {
        assert!(left.unwrap() > Duration::ZERO);
    }
    assert_eq!((token.time_left(), token.is_cancelled()), (Err(TimedOut), false));
    assert_eq!(concurrent!(cancel = &token, time_left()), Err(TimedOut));
}

#[test]
fn the_timer_never_fires_before_the_deadline_that_time_left_gives() {
    let _watchdog = watchdog();
    let instants = (0..31).find_map(|doublings| {
        let measured = concurrent!(timeout = Duration::from_millis(5 << doublings), {
            let deadline = Instant::now() + time_left()?.unwrap();
            cancellation();
            ok((deadline, Instant::now()))
        });
        measured.ok()
    });
    let (deadline, fired) = instants.unwrap();
    assert!(deadline <= fired);
}

/// Returns the error of `time_left` at the earliest moment, which is before the timer wakes up.
fn spin_until_error() -> Cancelled {
    loop {
        if let Err(reason) = time_left() {
            return reason;
        }
    }
}

#[test]
fn when_time_left_reports_the_deadline_its_block_and_the_blocks_inside_are_cancelled() {
    let _watchdog = watchdog();
    for _ in 0..50 {
        let tokens = Mutex::new(Vec::new());
        let register = || tokens.lock().unwrap().push(CancelToken::current());
        let reasons = concurrent!(
            timeout = Duration::from_millis(2),
            concurrent!(concurrent!(ok((register(), cancellation())))),
            concurrent!({
                register();
                assert_eq!(spin_until_error(), TimedOut);
                ok(Vec::from_iter(tokens.lock().unwrap().iter().map(CancelToken::checkpoint)))
            })
        );
        assert!(reasons.unwrap().1.iter().all(|reason| *reason == Err(TimedOut)));
    }
}

#[test]
fn after_the_deadline_each_worker_starts_at_most_one_more_item() {
    let _watchdog = watchdog();
    for _ in 0..50 {
        let mut queue = 0..1000;
        let errors = concurrent!(
            on_error = collect,
            timeout = Duration::from_millis(2),
            limit = 2,
            for _ in &mut queue {
                Err::<(), _>(spin_until_error())
            }
        )
        .unwrap_err();
        assert!(queue.start <= 2, "{errors}");
        assert_eq!(errors.first_skipped().unwrap().item, Some(queue.start));
    }
}

#[test]
fn a_task_that_fails_in_time_left_does_not_hide_the_deadline_from_its_siblings() {
    let _watchdog = watchdog();
    for _ in 0..50 {
        let mut seen = None;
        let result =
            concurrent!(timeout = Duration::from_millis(2), Err::<(), _>(spin_until_error()), {
                seen = Some(cancellation());
                Ok(())
            });
        assert_eq!((result, seen), (Err(TimedOut), Some(TimedOut)));
    }
}

#[test]
fn time_left_neither_runs_a_hook_nor_waits_for_a_hook() {
    let _watchdog = watchdog();
    for _ in 0..50 {
        let has_run = Arc::new(Mutex::new(false));
        let result = concurrent!(timeout = Duration::from_millis(2), {
            let shared = Arc::clone(&has_run);
            let _guard = on_cancel(move || *shared.lock().unwrap() = true);
            let held = has_run.lock().unwrap();
            spin_until_error();
            drop(held);
            checkpoint()
        });
        assert_eq!(result, Err(TimedOut));
        assert!(*has_run.lock().unwrap());
    }
}

#[test]
fn time_left_does_not_wait_for_a_timer_that_has_ended_before_its_block() {
    let _watchdog = watchdog();
    let seen = Mutex::new(None);
    // With `on_error = collect`, the error cancels nothing. The block drops the first entry's value
    // after the last task, when the timer has ended.
    let result = concurrent!(
        on_error = collect,
        timeout = Duration::from_millis(20),
        {
            let (token, seen) = (CancelToken::current(), &seen);
            ok(OnDrop(move || {
                while token.time_left().is_ok() {}
                *seen.lock().unwrap() = Some(token.time_left());
            }))
        },
        fail(1)
    );
    assert!(result.is_err());
    drop(result);
    assert_eq!(seen.into_inner().unwrap(), Some(Err(TimedOut)));
}
