//! What a consumer gets, and where it runs.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Mutex;
use std::thread;
use std::time::Duration;

use concurrent_block::Cancelled::TimedOut;
use concurrent_block::{Results, checkpoint};

use crate::concurrent;
use crate::support::*;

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

#[test]
fn the_consumer_gets_empty_results_if_the_entry_returns_before_it_has_an_iterator() {
    let _watchdog = watchdog();
    macro_rules! check {
        ($consumer:ident, $($options:tt)*) => {
            for (list, expected) in [(None, vec![]), (Some([7]), vec![Ok(7)])] {
                let result = concurrent!(
                    $($options)*
                    for n in match list {
                        Some(list) => list,
                        None => return Ok(vec![]),
                    } {
                        ok(n)
                    },
                    $consumer = all
                );
                assert_eq!(result, Ok(expected));
            }
        };
    }
    for _ in 0..50 {
        check!(in_order,);
        check!(as_completed, timeout = HOUR,);
        check!(in_order, on_error = cancel,);
    }
}

#[test]
fn the_consumer_is_not_called_if_the_entry_fails_in_any_way_before_it_has_an_iterator() {
    struct NoIterator;

    impl IntoIterator for NoIterator {
        type Item = ();
        type IntoIter = std::iter::Empty<()>;

        fn into_iter(self) -> Self::IntoIter {
            throw(4)
        }
    }

    let _watchdog = watchdog();
    let calls = Events::new();
    let block = |way: usize| {
        concurrent!(
            for () in {
                let _dropped = OnDrop(|| {
                    if way == 3 {
                        throw(3)
                    }
                });
                match way {
                    0 => fail(0)?,
                    1 => return Err(Error::Failed(1)),
                    2 => throw(2),
                    3 => return Ok(vec![]),
                    _ => {}
                }
                NoIterator
            } {},
            in_order = |_| {
                calls.add();
                ok(())
            }
        )
    };
    for _ in 0..50 {
        assert_eq!([0, 1].map(block), [fail(0), fail(1)]);
        assert_eq!([2, 3, 4].map(|way| payload_of::<i32, _>(|| block(way))), [2, 3, 4]);
    }
    assert_eq!(calls.count(), 0);
}
