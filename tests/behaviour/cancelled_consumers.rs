//! What a consumer sees of a cancellation or a panic.

use std::sync::{Barrier, mpsc};
use std::time::Duration;

use concurrent_block::Cancelled::{Requested, TimedOut};
use concurrent_block::{CancelToken, Results, on_cancel};

use crate::concurrent;
use crate::support::*;

#[test]
fn skipped_work_ends_the_results_with_the_reason() {
    let _watchdog = watchdog();
    let (token, all_three) = (CancelToken::new(), Barrier::new(3));
    let mut seen = Vec::new();
    let result = concurrent!(
        limit = 3,
        cancel = &token,
        for n in 0..9 {
            all_three.wait();
            token.cancel();
            ok(n)
        },
        in_order = into(&mut seen)
    );
    assert_eq!(seen, [Ok(0), Ok(1), Ok(2), Err(Requested.into())]);
    assert_eq!(result, Err(Requested.into()));

    // Nobody reads, so the loop is waiting for room when its time is up.
    let timed = concurrent!(
        limit = 1,
        buffer = 1,
        timeout = Duration::from_millis(5),
        for _ in 0.. {},
        as_completed = |results| {
            cancellation();
            results.last().unwrap()
        }
    );
    assert_eq!(timed, Err::<(), Error>(TimedOut.into()));
}

#[test]
fn a_cancellation_that_skips_nothing_adds_no_error() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let results = concurrent!(
        limit = 1,
        buffer = 0,
        cancel = &token,
        for n in 0..2 {
            if n == 1 {
                token.cancel();
            }
            ok(n)
        },
        in_order = all
    );
    assert_eq!(results, Ok(vec![Ok(0), Ok(1)]));

    // A block with neither `timeout` nor `cancel` skips nothing.
    let nested = concurrent!({
        CancelToken::current().cancel();
        concurrent!(
            limit = 1,
            buffer = 0,
            for n in 0..3 {
                ok(n)
            },
            in_order = all
        )
    });
    assert_eq!(nested, Ok(vec![Ok(0), Ok(1), Ok(2)]));
}

#[test]
fn after_a_panic_the_consumer_unwinds_and_the_first_payload_resumes() {
    let _watchdog = watchdog();
    for culprit in ["item", "iterator"] {
        let at_three = |n, place| if n == 3 && place == culprit { throw(culprit) } else { n };
        let (mut seen, mut ended) = (Vec::new(), false);
        let payload: &str = payload_of(|| {
            concurrent!(
                limit = 1,
                for n in (0..9).map(|n| at_three(n, "iterator")) {
                    ok(at_three(n, "item"))
                },
                in_order = |results| {
                    for result in results {
                        seen.push(result);
                    }
                    ended = true;
                    Ok(())
                }
            )
        });
        assert_eq!((payload, seen, ended), (culprit, vec![Ok(0), Ok(1), Ok(2)], false));
    }
}

#[test]
fn a_panic_unwinds_a_consumer_that_the_iterator_is_waiting_for() {
    let _watchdog = watchdog();
    let (sender, requests) = mpsc::channel();
    let payload: &str = payload_of(|| {
        concurrent!(
            for () in requests {
                throw::<Result<(), Error>>("item")
            },
            as_completed = move |mut replies| {
                sender.send(()).unwrap();
                replies.next().unwrap()
            }
        )
    });
    assert_eq!(payload, "item");
}

#[test]
fn a_consumer_that_is_unwinding_already_gets_none() {
    let _watchdog = watchdog();
    let mut rest = None;
    let payload: &str = payload_of(|| {
        concurrent!(
            for _ in 0..1 {
                throw::<Result<(), Error>>("item")
            },
            in_order = |mut results| {
                cancellation();
                let _drain = OnDrop(|| rest = Some((results.next(), results.next())));
                throw::<Result<(), Error>>("consumer")
            }
        )
    });
    assert_eq!((payload, rest), ("item", Some((None, None))));
}

#[test]
fn a_panic_in_the_consumer_or_its_hook_stops_the_loop_and_resumes() {
    let _watchdog = watchdog();
    let consumer = || {
        concurrent!(
            for _ in 0.. {
                ok(cancellation())
            },
            limit = 2,
            in_order = |_| throw::<Result<(), Error>>("consumer")
        )
    };
    assert_eq!(payload_of::<&str, _>(consumer), "consumer");
    let hook = || {
        concurrent!(
            limit = 1,
            for _ in 0.. {},
            in_order = |results| {
                let _guard = on_cancel(|| throw("hook"));
                CancelToken::current().cancel();
                all(results)
            }
        )
    };
    assert_eq!(payload_of::<&str, _>(hook), "hook");
}

#[test]
fn the_consumer_is_not_called_if_the_loop_never_starts() {
    let _watchdog = watchdog();
    let (token, calls) = (CancelToken::new(), Events::new());
    let consumer = |_: Results<'_, (), Error>| {
        calls.add();
        ok(())
    };
    token.cancel();
    assert_eq!(
        concurrent!(cancel = &token, for _ in 0..9 {}, in_order = consumer),
        Err(Requested.into())
    );
    assert_eq!(
        concurrent!(timeout = Duration::ZERO, for _ in 0..9 {}, in_order = consumer),
        Err(TimedOut.into())
    );
    assert_eq!(
        concurrent!(timeout = HOUR, for () in [fail(1)?] {}, as_completed = consumer),
        Err(Error::Failed(1))
    );
    let payload: &str =
        payload_of(|| concurrent!(for () in throw::<Vec<()>>("made") {}, in_order = consumer));
    assert_eq!((payload, calls.count()), ("made", 0));
}
