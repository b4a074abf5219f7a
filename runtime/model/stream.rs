use std::panic::resume_unwind;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::{CancelToken, Results, concurrent, unwind};

fn all<T>(results: Results<'_, T, Error>) -> Result<Vec<Result<T, Error>>, Error> {
    Ok(results.collect())
}

#[test]
fn a_window_of_one_loses_no_wake_up_and_is_never_passed() {
    model(|| {
        let asked = AtomicUsize::new(0);
        let items = (0..3).inspect(|n| assert!(*n <= asked.load(SeqCst)));
        let results = concurrent!(
            limit = 1,
            buffer = 0,
            for n in items {
                Ok::<_, Error>(n)
            },
            in_order = |mut results| {
                let ask = || {
                    asked.fetch_add(1, SeqCst);
                    results.next()
                };
                std::iter::from_fn(ask).collect()
            }
        );
        assert_eq!(results, Ok(vec![0, 1, 2]));
    });
}

#[test]
fn two_workers_hand_over_every_result_in_order() {
    model_with(2, || {
        let results = concurrent!(
            limit = 2,
            buffer = 0,
            for n in 0..3 {
                Ok(n)
            },
            in_order = all
        );
        assert_eq!(results, Ok(vec![Ok(0), Ok(1), Ok(2)]));
    });
}

#[test]
fn a_result_is_handed_over_while_an_earlier_item_and_the_iterator_wait_for_that() {
    model_with(2, || {
        let seen = Count::default();
        let items = (0..2).chain(std::iter::from_fn(|| seen.wait_for(2).ok().and(None)));
        let results = concurrent!(
            limit = 2,
            for n in items {
                seen.wait_for(1 - n).map(|()| n)
            },
            as_completed = |results| results.inspect(|_| seen.add()).collect()
        );
        assert_eq!(results, Ok(vec![1, 0]));
    });
}

#[test]
fn a_consumer_that_returns_frees_a_loop_that_waits_for_room_and_each_result_is_dropped() {
    for verdict in [ok, fail] {
        model(move || {
            let (made, dropped) = (AtomicUsize::new(0), Count::default());
            let result = concurrent!(
                limit = 1,
                buffer = 0,
                for _ in 0.. {
                    made.fetch_add(1, SeqCst);
                    Ok(Endless(&dropped))
                },
                in_order = |mut results| results.next().unwrap().and_then(|_| verdict())
            );
            assert_eq!((result, *lock(&dropped.0)), (verdict(), made.into_inner()));
        });
    }
}

#[test]
fn cancelled_results_are_complete_or_end_in_the_reason() {
    model_with(2, || {
        let (token, mut seen) = (CancelToken::new(), Vec::new());
        let block = || {
            concurrent!(
                limit = 1,
                buffer = 0,
                cancel = &token,
                for n in 0..2 {
                    Ok(n)
                },
                in_order = |results| {
                    seen.extend(results);
                    ok()
                }
            )
        };
        let result = both(|| token.cancel(), block);
        match seen[..] {
            [Ok(0), Ok(1)] => assert_eq!(result, Ok(())),
            [Ok(0), Err(_)] | [Err(_)] | [] => assert_eq!(result, Err(Error::Reaction)),
            _ => panic!("the consumer received {seen:?}"),
        }
    });
}

#[test]
fn the_timer_of_a_consumer_ends_with_its_block() {
    model_with(2, || {
        assert_eq!(
            concurrent!(
                timeout = Duration::MAX,
                for n in 0..1 {
                    Ok(n)
                },
                in_order = all
            ),
            Ok(vec![Ok(0)])
        );
    });
}

#[test]
fn a_consumer_waits_neither_for_an_item_that_panics_nor_for_a_loop_that_fails_to_start() {
    model(|| {
        let ended = AtomicUsize::new(0);
        let consumer = |results: Results<'_, (), Error>| {
            let read = all(results);
            if read.is_ok() {
                ended.fetch_add(1, SeqCst);
            }
            read
        };
        let item = || -> Result<(), Error> { resume_unwind(Box::new(())) };
        assert!(
            unwind::catch(|| concurrent!(
                limit = 1,
                for _ in 0..2 {
                    item()
                },
                in_order = consumer
            ))
            .is_err()
        );
        assert_eq!(concurrent!(for () in [fail()?] {}, in_order = consumer), Err(Error::Cause));
        assert_eq!(ended.load(SeqCst), 0);
    });
}

#[test]
fn on_a_pool_the_caller_takes_back_no_item_of_a_consumers_loop() {
    model_with(2, || {
        let (pool, caller) =
            (crate::Pool::new().idle_timeout(Duration::MAX), thread::current().id());
        let result = concurrent!(
            pool = &pool,
            limit = 2,
            for _ in 0..2 {
                assert!(thread::current().id() != caller);
            },
            in_order = |_| ok()
        );
        assert_eq!(result, Ok(()));
    });
}

#[test]
fn a_panic_wakes_a_consumer_that_the_loop_is_waiting_for() {
    model_with(2, || {
        let unwound = Count::default();
        // Catch the panic at once, because loom cannot switch threads while one is unwinding.
        let consumer = |mut results: Results<'_, (), Error>| {
            unwind::catch(|| results.next()).err().map_or_else(fail, |_| unwound.meet(1))
        };
        let block = || {
            concurrent!(
                limit = 2,
                for n in 0..2 {
                    if n == 0 { unwound.wait_for(1) } else { resume_unwind(Box::new(())) }
                },
                in_order = consumer
            )
        };
        assert!(unwind::catch(block).is_err());
    });
}

#[test]
fn a_consumer_does_not_wait_for_an_entry_that_returns_before_it_has_an_iterator() {
    model(|| {
        let no_items = None::<[(); 1]>;
        let results = concurrent!(
            for () in match no_items {
                Some(items) => items,
                None => return Ok(Vec::new()),
            } {},
            in_order = all
        );
        assert_eq!(results, Ok(vec![]));
    });
}
