//! `in_order`, `as_completed` and `buffer`.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Barrier, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use concurrent_block::Cancelled::{NotNeeded, Requested, SiblingFailed, TimedOut};
use concurrent_block::{CancelToken, Results, checkpoint, on_cancel, worklist};

use crate::concurrent;
use crate::support::*;

fn all<T>(results: Results<'_, T, Error>) -> Result<Vec<Result<T, Error>>, Error> {
    Ok(results.collect())
}

#[test]
fn in_order_is_by_position_and_as_completed_by_time() {
    let _watchdog = watchdog();
    let finished = Events::new();
    let ordered = concurrent!(
        for n in 0..20 {
            finished.wait_for(19 - n);
            finished.add();
            ok(n)
        },
        in_order = |results| results.collect()
    );
    assert_eq!(ordered, Ok((0..20).collect::<Vec<_>>()));

    let seen = Events::new();
    let completed = concurrent!(
        for n in 0..20 {
            seen.wait_for(19 - n);
            ok(n)
        },
        as_completed = |results| results.inspect(|_| seen.add()).collect()
    );
    assert_eq!(completed, Ok((0..20).rev().collect::<Vec<_>>()));
}

#[test]
fn the_consumer_runs_on_the_caller_and_need_not_be_send() {
    let _watchdog = watchdog();
    let (caller, count) = (thread::current().id(), Rc::new(Cell::new(0)));
    let consumer = |results: Results<'_, thread::ThreadId, Error>| {
        assert_eq!(thread::current().id(), caller);
        for item_thread in results {
            assert_ne!(item_thread?, caller);
            count.set(count.get() + 1);
        }
        ok(Rc::clone(&count))
    };
    let here = || ok(thread::current().id());
    concurrent!(
        for _ in 0..100 {
            here()
        },
        in_order = consumer
    )
    .unwrap();
    concurrent!(
        limit = 1,
        for _ in 0..100 {
            here()
        },
        as_completed = consumer
    )
    .unwrap();
    let value = concurrent!(
        timeout = HOUR,
        for _ in 0..100 {
            here()
        },
        in_order = consumer
    );
    assert_eq!(value.unwrap().get(), 300);
}

#[test]
fn the_consumer_runs_under_the_blocks_token_also_after_the_loop() {
    let _watchdog = watchdog();
    let reason = (0..).find_map(|doublings| {
        let timeout = Duration::from_millis(1 << doublings);
        concurrent!(
            timeout = timeout,
            for n in 0..1 {
                ok(n)
            },
            in_order = |results| { results.collect::<Result<Vec<_>, _>>().map(|_| cancellation()) }
        )
        .ok()
    });
    assert_eq!(reason, Some(TimedOut));
}

#[test]
fn an_items_error_cancels_nothing_and_comes_in_its_turn() {
    let _watchdog = watchdog();
    let results = concurrent!(
        limit = 2,
        for n in 0..50 {
            checkpoint()?;
            if n % 2 == 0 { fail(n) } else { Ok(()) }
        },
        in_order = all
    );
    let expected = (0..50).map(|n| if n % 2 == 0 { fail(n) } else { Ok(()) });
    assert_eq!(results, Ok(expected.collect()));

    let later_failed = Events::new();
    let first = concurrent!(
        for n in 0..3 {
            if n == 0 {
                later_failed.wait_for(2);
            }
            later_failed.add();
            fail(n)
        },
        in_order = |results| results.collect::<Result<(), _>>()
    );
    assert_eq!(first, Err(Error::Failed(0)));
}

#[test]
fn the_errors_of_items_and_consumer_convert_to_the_named_type() {
    let _watchdog = watchdog();
    let result = concurrent!(
        error = anyhow::Error,
        for text in ["x"] {
            text.parse::<u8>()
        },
        in_order = |mut results| {
            let error = results.next().unwrap().unwrap_err();
            Err::<(), _>(std::io::Error::other(format!("{error}!")))
        }
    );
    assert_eq!(result.unwrap_err().to_string(), "invalid digit found in string!");
}

#[test]
fn exactly_limit_plus_buffer_items_are_taken_ahead_of_the_consumer() {
    let _watchdog = watchdog();
    for (limit, buffer) in [(1, 0), (1, 3), (3, 0), (4, 9), (12, 20)] {
        let (taken, asked) = (Events::new(), Events::new());
        let items = (0..).inspect(|n| {
            assert!(*n < limit + buffer + asked.count());
            taken.add();
        });
        let result = concurrent!(
            limit = limit,
            buffer = buffer,
            for n in items {
                ok(n)
            },
            in_order = |mut results| {
                for n in 0..200 {
                    taken.wait_for(limit + buffer + n);
                    asked.add();
                    assert_eq!(results.next(), Some(Ok(n)));
                }
                taken.wait_for(limit + buffer + 200);
                Ok(())
            }
        );
        assert_eq!((result, taken.count()), (Ok(()), limit + buffer + 200));
    }
}

#[test]
fn a_loop_that_has_all_the_time_it_wants_stays_in_its_window_and_wakes_for_each_place() {
    let _watchdog = watchdog();
    let taken = Events::new();
    let result = concurrent!(
        limit = 2,
        buffer = 1,
        for _ in (0..).inspect(|_| taken.add()) {},
        in_order = |mut results| {
            for bound in 3..6 {
                taken.wait_for(bound);
                // This orders nothing. It is the loop's chance to go too far, or to fall asleep.
                concurrent_block::sleep(Duration::from_millis(30))?;
                assert_eq!(taken.count(), bound);
                results.next().unwrap()?;
            }
            ok(())
        }
    );
    assert_eq!(result, Ok(()));
}

#[test]
fn the_default_buffer_is_four_times_the_limit() {
    let _watchdog = watchdog();
    let taken = Events::new();
    let items = || (0..).inspect(|_| taken.add());
    let reach = |count| ok(()).map(|()| taken.wait_for(count));
    concurrent!(limit = 3, for _ in items() {}, as_completed = |_| reach(15)).unwrap();
    assert_eq!(taken.count(), 15);
    concurrent!(for _ in items() {}, in_order = |_| reach(15 + 5120)).unwrap();
    assert_eq!(taken.count(), 15 + 5120);
}

#[test]
fn a_slow_first_item_holds_back_only_what_is_outside_the_window() {
    let _watchdog = watchdog();
    let finished = Events::new();
    let counts = concurrent!(
        limit = 2,
        buffer = 5,
        for n in 0..100 {
            if n == 0 {
                finished.wait_for(6);
                return ok(finished.count());
            }
            finished.add();
            ok(0)
        },
        in_order = |results| results.sum()
    );
    assert_eq!(counts, Ok(6));
}

#[test]
fn blocked_items_strand_no_other_even_with_no_buffer() {
    let _watchdog = watchdog();
    let wave = Barrier::new(20);
    let count = concurrent!(
        limit = 20,
        buffer = 0,
        for _ in 0..200 {
            ok(wave.wait())
        },
        as_completed = |results| Ok(results.count())
    );
    assert_eq!(count, Ok(200));
}

#[test]
fn the_largest_limit_and_buffer_neither_overflow_nor_allocate() {
    let _watchdog = watchdog();
    let sum = |results: Results<'_, usize, Error>| results.sum::<Result<usize, _>>();
    assert_eq!(
        concurrent!(
            limit = usize::MAX,
            for n in 0..9 {
                ok(n)
            },
            in_order = sum
        ),
        Ok(36)
    );
    assert_eq!(
        concurrent!(
            buffer = usize::MAX,
            for n in 0..9 {
                ok(n)
            },
            in_order = sum
        ),
        Ok(36)
    );
    assert_eq!(
        concurrent!(
            limit = usize::MAX,
            buffer = usize::MAX,
            for n in 0..9 {
                ok(n)
            },
            as_completed = sum
        ),
        Ok(36)
    );
}

#[test]
fn a_reply_reaches_the_consumer_while_the_iterator_waits_for_it() {
    let _watchdog = watchdog();
    for (limit, buffer) in [(1, 0), (1, 100), (4, 0), (4, 100)] {
        let (sender, requests) = mpsc::channel();
        let last = concurrent!(
            limit = limit,
            buffer = buffer,
            for n in requests {
                ok(n + 1)
            },
            in_order = move |mut replies| {
                (0..100).try_fold(0, |n, _| {
                    sender.send(n).unwrap();
                    replies.next().unwrap()
                })
            }
        );
        assert_eq!(last, Ok(100));
    }
}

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
        in_order = |_| ok(()).map(|()| started.wait_for(2))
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
            in_order = |_| ok(()).map(|()| started.wait_for(1))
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
        ok(OnDrop(|| (drops.add(), throw("bomb")).1))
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
fn skipped_work_ends_the_results_with_the_reason() {
    let _watchdog = watchdog();
    let (token, all_three) = (CancelToken::new(), Barrier::new(3));
    let results = concurrent!(
        limit = 3,
        cancel = &token,
        for n in 0..9 {
            all_three.wait();
            token.cancel();
            ok(n)
        },
        in_order = all
    );
    assert_eq!(results, Ok(vec![Ok(0), Ok(1), Ok(2), Err(Requested.into())]));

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
                    results.for_each(|result| seen.push(result));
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
    let consumer = |_: Results<'_, (), Error>| ok(()).map(|()| calls.add());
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

#[test]
fn the_results_of_an_empty_loop_end_at_once_and_stay_ended() {
    let _watchdog = watchdog();
    let seen = concurrent!(
        for n in 0..0 {
            ok(n)
        },
        in_order = |mut results| Ok((results.next(), results.next(), format!("{results:?}")))
    );
    assert_eq!(seen, Ok((None, None, "Results { .. }".to_owned())));
}

#[test]
fn a_worklist_streams_under_any_limit_and_buffer() {
    let _watchdog = watchdog();
    for (limit, buffer) in [(1, 0), (1, 4), (3, 0)] {
        let sum = concurrent!(
            limit = limit,
            buffer = buffer,
            for (node, more) in worklist([1]) {
                (2 * node..2 * node + 2)
                    .filter(|child| *child < 100)
                    .for_each(|child| more.push(child));
                ok(node)
            },
            in_order = |nodes| nodes.sum()
        );
        assert_eq!(sum, Ok(4950));
    }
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

#[test]
fn results_and_the_consumers_value_may_borrow() {
    let _watchdog = watchdog();
    let (text, mut rows) = (String::from("a !b c"), [[1, 2], [3, 4]]);
    let words: Result<Vec<Result<&str, &str>>, _> = concurrent!(
        for word in text.split(' ') {
            word.strip_prefix('!').map_or(Ok(word), Err)
        },
        in_order = |words| Ok(words.collect())
    );
    assert_eq!(words, Ok(vec![Ok("a"), Err("b"), Ok("c")]));
    concurrent!(
        for row in &mut rows {
            ok(&mut row[1])
        },
        as_completed = |mut cells| cells.try_for_each(|cell| cell.map(|cell| *cell = 0))
    )
    .unwrap();
    assert_eq!(rows, [[1, 0], [3, 0]]);
}

#[test]
fn a_consumers_expression_runs_on_the_caller_and_its_temporaries_last() {
    fn summing(total: &mut usize) -> impl FnOnce(Results<'_, usize, Error>) -> Result<(), Error> {
        |results| results.sum::<Result<_, _>>().map(|sum| *total = sum)
    }
    let _watchdog = watchdog();
    let total = Mutex::new(0);
    let result = concurrent!(
        for n in 0..4 {
            ok(n)
        },
        in_order = summing(&mut total.lock().unwrap())
    );
    assert_eq!((result, *total.lock().unwrap()), (Ok(()), 6));
}
