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
fn a_stopped_loop_that_claims_to_be_empty_is_polled_once_more() {
    let _watchdog = watchdog();
    let run = |mut items: std::ops::Range<u8>| {
        let (token, ran) = (CancelToken::new(), Events::new());
        let result = concurrent!(
            limit = 1,
            cancel = &token,
            for n in Hinted(&mut items, (0, Some(0))) {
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
        for n in Hinted(&mut items, (0, Some(0))) {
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
