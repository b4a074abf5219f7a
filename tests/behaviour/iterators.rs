//! Iterators that misbehave.

use std::iter;

use concurrent_block::{CancelToken, Cancelled};

use crate::concurrent;
use crate::support::*;

#[test]
fn an_iterator_is_not_polled_after_its_first_none() {
    let _watchdog = watchdog();
    let (mut polls, all) = (0, std::sync::Barrier::new(8));
    let resumes = iter::from_fn(|| {
        polls += 1;
        (polls != 9).then_some(())
    });
    let values = concurrent!(for () in resumes {
        ok(all.wait())
    })
    .unwrap();
    assert_eq!((values.len(), polls), (8, 9));
}

#[test]
fn a_false_size_changes_no_value_and_allocates_nothing() {
    let _watchdog = watchdog();
    for hint in [(usize::MAX, None), (usize::MAX, Some(usize::MAX)), (0, Some(0))] {
        assert_eq!(
            concurrent!(for n in Hinted(0..3_u64, hint) {
                ok(n)
            }),
            Ok(vec![0, 1, 2])
        );
    }
}

#[test]
fn an_error_is_stored_while_the_iterator_blocks_and_the_item_it_yields_still_runs() {
    let _watchdog = watchdog();
    let (blocked, ran) = (Events::new(), Events::new());
    let items = (0..).inspect(|n| {
        if *n == 1 {
            blocked.add();
            cancellation();
        }
    });
    let result = concurrent!(
        limit = 2,
        for n in items {
            blocked.wait_for(1);
            ran.add();
            fail(n)
        }
    );
    assert_eq!((result, ran.count()), (Err(Error::Failed(0)), 2));
}

#[test]
fn an_iterator_that_panics_is_not_polled_again_and_outranks_what_it_causes() {
    let _watchdog = watchdog();
    let mut polls = 0;
    let items = iter::repeat_with(|| {
        polls += 1;
        if polls == 4 {
            throw("next")
        }
    });
    let payload: &str = payload_of(|| {
        concurrent!(for () in items {
            throw::<Result<(), Error>>(cancellation())
        })
    });
    assert_eq!((payload, polls), ("next", 4));
}

#[test]
fn a_panic_in_any_other_call_on_the_iterator_resumes() {
    struct NoSize;
    impl Iterator for NoSize {
        type Item = ();
        fn next(&mut self) -> Option<()> {
            Some(())
        }
        fn size_hint(&self) -> (usize, Option<usize>) {
            throw("size_hint")
        }
    }
    let _watchdog = watchdog();
    assert_eq!(
        payload_of::<&str, _>(|| concurrent!(for () in NoSize {
            ok(())
        })),
        "size_hint"
    );
    assert_eq!(
        payload_of::<&str, _>(|| concurrent!(for n in on_drop(0..9, || throw("drop")) {
            ok(n)
        })),
        "drop"
    );
    assert_eq!(
        payload_of::<&str, _>(|| concurrent!(for n in throw::<Vec<u8>>("made") {
            ok(n)
        })),
        "made"
    );
}

#[test]
fn a_stopped_loop_that_has_reached_its_bound_is_polled_once_more() {
    let _watchdog = watchdog();
    let run = |mut items: std::ops::Range<u8>| {
        let (token, ran) = (CancelToken::new(), Events::new());
        let result = concurrent!(
            limit = 1,
            cancel = &token,
            for n in Hinted(&mut items, (0, Some(1))) {
                token.cancel();
                ran.add();
                ok(n)
            }
        );
        (result, ran.count(), items)
    };
    assert_eq!(run(0..1), (Ok(vec![0]), 1, 1..1));
    assert_eq!(run(0..9), (Err(Cancelled::Requested.into()), 2, 2..9));
}

#[test]
fn a_loop_that_has_failed_is_not_polled_once_more() {
    let _watchdog = watchdog();
    let mut items = 0..9;
    let result = concurrent!(
        limit = 1,
        for n in Hinted(&mut items, (0, Some(1))) {
            fail(n)
        }
    );
    assert_eq!((result, items), (Err(Error::Failed(0)), 1..9));
}

#[test]
fn a_stopped_loop_that_cannot_show_that_it_is_empty_has_skipped_work() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let result = concurrent!(
        limit = 1,
        cancel = &token,
        for line in "the only line".lines() {
            token.cancel();
            ok(line)
        }
    );
    assert_eq!(result, Err(Cancelled::Requested.into()));
}

#[test]
fn a_cancelled_loop_that_has_taken_as_many_items_as_its_bound_is_complete() {
    let _watchdog = watchdog();
    for limit in [1, 2, 50] {
        // The items keep every worker busy, so that none has met the end.
        let (token, all) = (CancelToken::new(), std::sync::Barrier::new(limit));
        let items = Vec::from_iter(0..limit).into_iter().filter(|_| true);
        let result = concurrent!(
            limit = limit,
            cancel = &token,
            for n in items {
                all.wait();
                token.cancel();
                ok(n)
            }
        );
        assert_eq!(result, Ok((0..limit).collect()));
    }
}

#[test]
fn a_size_that_falls_to_zero_at_a_cancel_does_not_pass_for_the_end() {
    struct Shrinking(std::ops::Range<u8>);
    impl Iterator for Shrinking {
        type Item = u8;
        fn next(&mut self) -> Option<u8> {
            self.0.next()
        }
        fn size_hint(&self) -> (usize, Option<usize>) {
            (0, concurrent_block::is_cancelled().then_some(0))
        }
    }
    let _watchdog = watchdog();
    for limit in [1, 2, 50] {
        let run = |count: u8| {
            let (token, all, ran) = (CancelToken::new(), Events::new(), Events::new());
            let result = concurrent!(
                limit = limit,
                cancel = &token,
                for _ in Shrinking(0..count) {
                    all.add();
                    all.wait_for(limit);
                    token.cancel();
                    ran.add();
                },
                ok(cancellation())
            );
            (result.map(|(values, _)| values.len()), ran.count())
        };
        assert_eq!(run(limit as u8), (Err(Cancelled::Requested.into()), limit));
        assert_eq!(run(200), (Err(Cancelled::Requested.into()), limit));
    }
}

#[test]
fn a_loop_asks_the_size_once_unless_it_grows() {
    struct Counted<'a>(std::ops::Range<u8>, &'a Events);
    impl Iterator for Counted<'_> {
        type Item = u8;
        fn next(&mut self) -> Option<u8> {
            self.0.next()
        }
        fn size_hint(&self) -> (usize, Option<usize>) {
            self.1.add();
            self.0.size_hint()
        }
    }
    let _watchdog = watchdog();
    let asked = Events::new();
    let result = concurrent!(
        limit = 1,
        timeout = HOUR,
        for n in Counted(0..3, &asked) {
            ok(n)
        }
    );
    assert_eq!((result, asked.count()), (Ok(vec![0, 1, 2]), 1));
}

#[test]
fn an_error_after_a_cancel_drops_an_iterator_that_looked_complete() {
    let _watchdog = watchdog();
    let (token, last, dropped) = (CancelToken::new(), Events::new(), Events::new());
    let result = concurrent!(
        limit = 1,
        cancel = &token,
        for n in on_drop(0..2, || dropped.add()) {
            last.add();
            dropped.wait_for(n);
        },
        (last.wait_for(2), token.cancel(), fail(1)).2
    );
    assert_eq!(result, Err(Error::Failed(1)));
}
