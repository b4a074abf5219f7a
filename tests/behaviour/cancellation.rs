use std::io;
use std::time::{Duration, Instant};

use concurrent_block::Cancelled::{self, RaceWon, Requested, SiblingFailed, TimedOut};
use concurrent_block::{CancelToken, checkpoint, is_cancelled, shield, sleep};

use crate::support::*;
use crate::{concurrent, race};

const SOON: Duration = Duration::from_millis(1);

#[test]
fn cancelled_is_never_returned_in_place_of_its_cause() {
    let _watchdog = watchdog();
    let sleeper = || Err::<(), Error>(cancellation().into());
    let poller = || loop {
        checkpoint()?;
        std::thread::yield_now();
    };
    for round in 0..1000 {
        let result: Result<((), (), ()), _> = concurrent!(sleeper(), poller(), fail(round));
        assert_eq!(result, Err(Error::Failed(round)));
    }
}

#[test]
fn a_task_can_tell_why_it_was_cancelled() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let mut seen = Vec::new();
    let mut watch = || {
        seen.push((cancellation(), is_cancelled()));
        ok(())
    };
    assert!(concurrent!(watch(), fail(1)).is_err());
    assert!(concurrent!(timeout = SOON, watch()).is_ok());
    assert!(concurrent!(cancel = &token, watch(), ok(()).map(|()| token.cancel())).is_ok());
    assert!(race!(watch(), ok(())).is_ok());
    assert_eq!(seen, [SiblingFailed, TimedOut, Requested, RaceWon].map(|reason| (reason, true)));
}

#[test]
fn the_first_reason_stays() {
    let _watchdog = watchdog();
    let (token, mut reason) = (CancelToken::new(), Ok(()));
    let result = concurrent!(cancel = &token, fail(1), {
        cancellation();
        token.cancel();
        reason = checkpoint();
        Ok(())
    });
    assert_eq!((result, reason), (Err(Error::Failed(1)), Err(SiblingFailed)));
}

#[test]
fn the_callers_token_outlives_every_kind_of_block() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    assert!(concurrent!(cancel = &token, ok(())).is_ok());
    assert!(concurrent!(cancel = &token, fail(1)).is_err());
    assert!(concurrent!(cancel = &token, timeout = SOON, sleep(HOUR)).is_err());
    assert!(concurrent!(cancel = &token, ok(()).map(|()| CancelToken::current().cancel())).is_ok());
    assert!(race!(cancel = &token, ok(())).is_ok());
    payload_of::<(), _>(|| concurrent!(cancel = &token, throw::<Result<(), Error>>(())));
    assert_eq!(token.checkpoint(), Ok(()));
}

#[test]
fn a_block_that_succeeds_cancels_nothing_and_lets_go_of_its_parent() {
    let _watchdog = watchdog();
    let parent = CancelToken::new();
    let token = concurrent!(cancel = &parent, timeout = HOUR, ok(CancelToken::current())).unwrap();
    parent.cancel();
    assert!(!token.is_cancelled());
}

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
                ok((ran.add(), cancellation()).1)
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
    let task = || ok(()).map(|()| ran.add());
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
    let inner =
        concurrent!(timeout = SOON, ok((cancellation(), concurrent!(timeout = HOUR, task())).1));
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

#[test]
fn cancellation_flows_down_into_nested_blocks() {
    let _watchdog = watchdog();
    let (started, mut seen) = (Events::new(), None);
    let result = concurrent!(
        {
            seen = Some(concurrent!(concurrent!(ok(1), ok((started.add(), cancellation()).1))));
            Ok(())
        },
        {
            started.wait_for(1);
            fail(1)
        },
    );
    assert_eq!((result, seen), (Err(Error::Failed(1)), Some(Ok((1, SiblingFailed)))));
}

#[test]
fn a_nested_block_skips_work_only_if_it_has_an_error_to_return() {
    let _watchdog = watchdog();
    let cancel_outer = |outer: &CancelToken| ok((outer.cancel(), checkpoint()).1);
    let without = concurrent!({
        let outer = CancelToken::current();
        concurrent!(
            limit = 1,
            for _ in 0..3 {
                cancel_outer(&outer)
            }
        )
    });
    assert_eq!(without, Ok(vec![Err(Requested); 3]));
    let with = concurrent!({
        let outer = CancelToken::current();
        concurrent!(
            limit = 1,
            timeout = HOUR,
            for _ in 0..3 {
                cancel_outer(&outer)
            }
        )
    });
    assert_eq!(with, Err(Requested.into()));
}

#[test]
fn an_error_stops_a_loop_in_a_block_that_was_already_cancelled() {
    let _watchdog = watchdog();
    let result = concurrent!(timeout = SOON, {
        cancellation();
        concurrent!(
            limit = 1,
            for n in 0.. {
                if n < 3 { Ok(()) } else { fail(n) }
            }
        )
    });
    assert_eq!(result, Err(Error::Failed(3)));
}

#[test]
fn a_failure_handled_in_an_inner_block_does_not_cancel_the_outer_one() {
    let _watchdog = watchdog();
    let result = concurrent!({
        let inner = concurrent!(fail(1), ok(cancellation()));
        checkpoint().map(|()| inner)
    });
    assert_eq!(result, Ok(Err(Error::Failed(1))));
}

#[test]
fn shielded_cleanup_is_not_cancelled() {
    let _watchdog = watchdog();
    let result = concurrent!(timeout = SOON, {
        cancellation();
        let cleanup = shield(|| concurrent!(timeout = HOUR, sleep(SOON), checkpoint()));
        payload_of::<(), ()>(|| shield(|| throw(())));
        ok((cleanup, checkpoint()))
    });
    assert_eq!(result, Ok((Ok(((), ())), Err(TimedOut))));
}

#[test]
fn outside_any_block_nothing_is_cancelled() {
    let _watchdog = watchdog();
    assert!(concurrent!(fail(1)).is_err());
    CancelToken::current().cancel();
    assert_eq!((is_cancelled(), checkpoint()), (false, Ok(())));
}

#[test]
fn a_reason_displays_and_converts_to_an_io_error_that_is_not_retried() {
    for (reason, kind, text) in [
        (TimedOut, io::ErrorKind::TimedOut, "timed out"),
        (SiblingFailed, io::ErrorKind::Other, "cancelled because another task failed"),
        (Requested, io::ErrorKind::Other, "cancelled on request"),
        (RaceWon, io::ErrorKind::Other, "cancelled because another task won the race"),
    ] {
        let error = io::Error::from(reason);
        assert_eq!((error.kind(), error.to_string().as_str()), (kind, text));
        assert_eq!(error.downcast::<Cancelled>().ok(), Some(reason));
    }
    assert_eq!(format!("{:?}", CancelToken::new()), "CancelToken { cancelled: None }");
}

#[test]
fn cancelling_a_deep_tree_of_tokens_takes_no_deep_stack() {
    fn nest(depth: usize, token: &CancelToken) -> Result<(), Cancelled> {
        if depth > 0 {
            return concurrent!(nest(depth - 1, token));
        }
        let token = token.clone();
        let small = std::thread::Builder::new().stack_size(64 << 10);
        small.spawn(move || token.cancel()).unwrap().join().unwrap();
        checkpoint()
    }
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let large = std::thread::Builder::new().stack_size(256 << 20);
    let nested = large.spawn(move || concurrent!(cancel = &token, nest(5000, &token)));
    assert_eq!(nested.unwrap().join().unwrap(), Err(Requested));
}
