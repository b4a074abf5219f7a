//! `timeout`, and when skipped work is an error.

use std::time::{Duration, Instant};

use concurrent_block::Cancelled::{Requested, TimedOut};
use concurrent_block::{CancelToken, checkpoint, sleep};

use crate::concurrent;
use crate::support::*;

const SOON: Duration = Duration::from_millis(1);

#[test]
fn a_cancelled_run_that_skips_work_does_not_report_success() {
    let _watchdog = watchdog();
    let (token, mut items) = (CancelToken::new(), 0..100);
    let result = concurrent!(
        cancel = &token,
        for n in items.by_ref().inspect(|_| token.cancel()) {
            ok(n)
        }
    );
    assert_eq!((result, items), (Err(Requested.into()), 1..100));
    assert_eq!(
        concurrent!(
            timeout = SOON,
            for _ in 0.. {
                ok(())
            }
        ),
        Err(TimedOut.into())
    );
}

#[test]
fn a_tasks_error_outranks_the_reason_for_skipped_work() {
    let _watchdog = watchdog();
    let (token, stopped) = (CancelToken::new(), Events::new());
    let result = concurrent!(
        cancel = &token,
        for _ in on_drop(0.., || stopped.add()) {
            ok(())
        },
        {
            token.cancel();
            stopped.wait_for(1);
            fail(1)
        }
    );
    assert_eq!(result, Err(Error::Failed(1)));
}

#[test]
fn a_deadline_does_not_throw_away_work_that_all_finished() {
    let _watchdog = watchdog();
    assert_eq!(concurrent!(timeout = SOON, ok(cancellation()), ok(2)), Ok((TimedOut, 2)));
    // The deadline has to pass after the item is taken: lengthen it until it does.
    let outcome = (0..).find_map(|doublings| {
        let ran = Events::new();
        let timeout = SOON * (1 << doublings);
        let result = concurrent!(
            timeout = timeout,
            limit = 1,
            for _ in vec![()] {
                ran.add();
                ok(cancellation())
            }
        );
        (ran.count() == 1).then_some(result)
    });
    assert_eq!(outcome, Some(Ok(vec![TimedOut])));
}

#[test]
fn a_deadline_after_an_error_stops_a_loop_that_the_error_did_not() {
    let _watchdog = watchdog();
    let result = concurrent!(
        timeout = SOON * 5,
        fail(1),
        for _ in 0..u64::MAX {
            ok(())
        }
    );
    assert_eq!(result, Err(Error::Failed(1)));
}

#[test]
fn a_block_cancelled_before_it_starts_runs_nothing() {
    let _watchdog = watchdog();
    let (token, ran) = (CancelToken::new(), Events::new());
    let task = || {
        ran.add();
        ok(())
    };
    token.cancel();
    assert_eq!(
        concurrent!(
            cancel = &token,
            task(),
            for () in task() {
                task()
            }
        ),
        Err(Requested.into())
    );
    assert_eq!(concurrent!(timeout = Duration::ZERO, task(), task()), Err(TimedOut.into()));
    let inner = concurrent!(timeout = SOON, {
        cancellation();
        ok(concurrent!(timeout = HOUR, task()))
    });
    assert_eq!((inner, ran.count()), (Ok(Err(TimedOut.into())), 0));
}

#[test]
fn an_unused_timer_is_not_waited_for_and_does_not_overflow() {
    let _watchdog = watchdog();
    for timeout in [HOUR, Duration::from_secs(i64::MAX as u64), Duration::MAX] {
        assert_eq!(concurrent!(timeout = timeout, sleep(SOON), checkpoint()), Ok(((), ())));
        assert_eq!(concurrent!(timeout = timeout, fail(1)), Err(Error::Failed(1)));
    }
}

#[test]
fn neither_a_deadline_nor_a_sleep_ends_early() {
    let _watchdog = watchdog();
    let start = Instant::now();
    assert_eq!(concurrent!(timeout = SOON * 10, sleep(HOUR)), Err(TimedOut));
    assert_eq!(sleep(SOON * 10), Ok(()));
    assert!(start.elapsed() >= SOON * 20);
}
