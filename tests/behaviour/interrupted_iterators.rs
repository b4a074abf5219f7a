//! A stopped loop does not wait in one of the crate's own iterators.

use std::sync::{Mutex, mpsc};
use std::time::Duration;
use std::{iter, thread};

use concurrent_block::Cancelled::{Requested, TimedOut};
use concurrent_block::{CancelToken, detached, shield, worklist};

use crate::support::*;
use crate::{concurrent, race};

pub const LIMITS: [usize; 4] = [1, 2, 4, 1024];

pub type Items<'a> = Box<dyn Iterator<Item = usize> + Send + 'a>;

/// Gives `test` each of our iterators. Each yields 0, and then waits until `test` has returned.
fn with_each_source(test: impl Fn(Items<'_>)) {
    let mut list = worklist([0, 0]);
    let _feeder = list.next();
    test(Box::new(list.map(|(n, _)| n)));

    let (sender, messages) = mpsc::channel();
    sender.send(0).unwrap();
    test(Box::new(detached(|| messages)));

    let consumed = concurrent!(
        for n in 0..2 {
            if n == 1 {
                cancellation();
            }
            ok(n)
        },
        in_order = |results| {
            test(Box::new(results.flatten()));
            ok(())
        }
    );
    assert_eq!(consumed, Ok(()));
}

/// `items`, with an event at the start of each call of `next`.
pub fn watched<'a>(mut items: Items<'a>, calls: &'a Events) -> Items<'a> {
    Box::new(iter::from_fn(move || {
        calls.add();
        items.next()
    }))
}

#[test]
fn a_deadline_ends_a_list_whose_feeder_outlives_its_item() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let kept = Mutex::new(Vec::new());
        let result = concurrent!(
            limit = limit,
            timeout = Duration::from_millis(20),
            for (_, more) in worklist([1]) {
                kept.lock().unwrap().push(more);
            }
        );
        assert_eq!(result, Err(TimedOut));
    }
}

#[test]
fn a_second_stage_that_fails_does_not_wait_for_the_first() {
    let _watchdog = watchdog();
    let calls = Events::new();
    let fetch = |n: usize| {
        if n > 0 {
            cancellation();
        }
        ok(n)
    };
    let result = concurrent!(
        for n in 0..4 {
            fetch(n)
        },
        in_order = |pages| {
            concurrent!(
                for page in watched(Box::new(pages.flatten()), &calls) {
                    calls.wait_for(2);
                    fail(page)
                },
                as_completed = |all| all.collect::<Result<(), _>>()
            )
        }
    );
    assert_eq!(result, Err(Error::Failed(0)));
}

/// Runs `test` at each limit on each source, with a function that waits until the loop does.
pub fn with_each_wait(test: impl Fn(usize, Items<'_>, &(dyn Fn() + Sync))) {
    for limit in LIMITS {
        with_each_source(|items| {
            let calls = Events::new();
            test(limit, watched(items, &calls), &|| calls.wait_for(2));
        });
    }
}

#[test]
fn an_error_a_panic_or_a_winner_ends_the_wait() {
    let _watchdog = watchdog();
    with_each_wait(|limit, items, waiting| {
        let result = concurrent!(limit = limit, for _ in items {}, {
            waiting();
            fail(1)
        });
        assert_eq!(result, Err(Error::Failed(1)));
    });
    with_each_wait(|limit, items, waiting| {
        let panics = || {
            waiting();
            throw::<Result<(), Error>>("task")
        };
        let block = || concurrent!(limit = limit, for _ in items {}, panics());
        assert_eq!(payload_of::<&str, _>(block), "task");
    });
    with_each_wait(|limit, items, waiting| {
        assert!(
            race!(
                limit = limit,
                for n in items {
                    fail(n)
                },
                {
                    waiting();
                    ok(())
                }
            )
            .is_ok()
        );
    });
}

#[test]
fn an_error_ends_the_wait_of_a_loop_that_the_error_does_not_stop() {
    let _watchdog = watchdog();
    with_each_source(|items| {
        let calls = Events::new();
        let result = concurrent!(for n in watched(items, &calls).take(9) {
            calls.wait_for(2);
            fail(n)
        });
        assert_eq!(result, Err(Error::Failed(0)));
    });
}

#[test]
fn a_consumer_that_returns_ends_the_wait() {
    let _watchdog = watchdog();
    with_each_wait(|limit, items, waiting| {
        let result = concurrent!(
            limit = limit,
            for _ in items {},
            in_order = |_| {
                waiting();
                ok(())
            }
        );
        assert_eq!(result, Ok(()));
    });
}

#[test]
fn a_cut_after_a_cancel_is_skipped_work() {
    let _watchdog = watchdog();
    with_each_wait(|limit, items, waiting| {
        let token = CancelToken::new();
        let cancel = || {
            waiting();
            token.cancel();
            ok(())
        };
        let errors = concurrent!(
            limit = limit,
            cancel = &token,
            on_error = collect,
            for _ in items {},
            cancel()
        );
        let places: Vec<_> =
            errors.unwrap_err().into_iter().map(|it| (it.error, it.item)).collect();
        assert_eq!(places, [(Requested.into(), Some(1))]);
    });
    with_each_wait(|limit, items, waiting| {
        let (token, mut seen) = (CancelToken::new(), Vec::new());
        let result = concurrent!(
            limit = limit,
            cancel = &token,
            for n in items {
                ok(n)
            },
            in_order = |results| {
                waiting();
                token.cancel();
                into(&mut seen)(results)
            }
        );
        assert_eq!(seen, [Ok(0), Err(Requested.into())]);
        assert_eq!(result, Err(Requested.into()));
    });
}

#[test]
fn a_cause_that_comes_second_still_ends_the_wait() {
    let _watchdog = watchdog();
    with_each_wait(|limit, items, waiting| {
        // With neither `timeout` nor `cancel`, the loop goes on after the first.
        let result = concurrent!(limit = limit, for _ in items {}, {
            CancelToken::current().cancel();
            waiting();
            fail(1)
        });
        assert_eq!(result, Err(Error::Failed(1)));
    });
}

/// Stops a loop over `items` while it waits for its first.
fn cut(items: impl Iterator<Item = usize> + Send) {
    let calls = Events::new();
    let items = watched(Box::new(items), &calls);
    let result = concurrent!(
        for n in items {
            fail(n)
        },
        {
            calls.wait_for(1);
            fail(99)
        }
    );
    assert_eq!(result, Err(Error::Failed(99)));
}

#[test]
fn a_cut_loses_nothing_of_an_iterator_that_was_lent() {
    let _watchdog = watchdog();
    let (mut list, mut behind) = (worklist([0]), worklist([5]).map(|(n, _)| n));
    let (_, more) = list.next().unwrap();
    cut(list.by_ref().map(|(n, _)| n).chain(&mut behind));
    more.push(1);
    drop(more);
    assert!(list.map(|(n, _)| n).chain(behind).eq([1, 5]));

    let (sender, messages) = mpsc::channel();
    let mut input = detached(|| messages);
    for _ in 0..2 {
        cut(&mut input);
    }
    for n in 0..3 {
        sender.send(n).unwrap();
    }
    drop(sender);
    assert!(input.eq(0..3));

    let was_cut = Events::new();
    let rest = concurrent!(
        for n in 0..3 {
            was_cut.wait_for(1);
            ok(n)
        },
        in_order = |mut results| {
            cut(results.by_ref().flatten());
            was_cut.add();
            results.collect()
        }
    );
    assert_eq!(rest, Ok(vec![0, 1, 2]));
}

#[test]
fn only_the_loop_that_calls_next_can_cut() {
    let _watchdog = watchdog();
    let slow = || {
        // This orders nothing. It is the reader's chance to give up.
        let late = |_: &usize| thread::sleep(Duration::from_millis(5));
        detached(move || (0..3).inspect(late))
    };
    let stop = || CancelToken::current().cancel();

    let in_a_task = concurrent!(
        timeout = HOUR,
        for _ in 0..1 {
            stop();
            ok(slow().count())
        }
    );
    assert_eq!(in_a_task, Ok(vec![3]));

    let shielded = iter::once_with(|| {
        stop();
        shield(|| slow().count())
    });
    assert_eq!(
        concurrent!(
            timeout = HOUR,
            for n in shielded {
                ok(n)
            }
        ),
        Ok(vec![3])
    );

    let in_a_block = iter::once_with(|| {
        stop();
        concurrent!(ok(slow().count()))
    });
    assert_eq!(
        concurrent!(
            timeout = HOUR,
            for n in in_a_block {
                n
            }
        ),
        Ok(vec![3])
    );

    let goes_on = concurrent!(for n in slow().inspect(|_| stop()) {
        ok(n)
    });
    assert_eq!(goes_on, Ok(vec![0, 1, 2]));
}

#[test]
fn a_read_while_the_iterator_is_made_is_not_cut() {
    let _watchdog = watchdog();
    let mut header = None;
    let result = concurrent!(
        timeout = HOUR,
        for _ in {
            CancelToken::current().cancel();
            let mut lines = detached(|| 0..3);
            header = lines.next();
            lines
        } {}
    );
    assert_eq!((result, header), (Err(Requested), Some(0)));
}

#[test]
fn an_iterator_that_ends_itself_on_cancellation_has_skipped_work() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let items = (0..).inspect(|n| {
        if *n == 2 {
            token.cancel();
        }
    });
    let items = items.take_while(|_| !token.is_cancelled());
    assert_eq!(
        concurrent!(
            cancel = &token,
            for n in items {
                ok(n)
            }
        ),
        Err(Requested.into())
    );
}
