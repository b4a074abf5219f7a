use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::{CancelToken, concurrent, detached, worklist};

#[test]
fn a_cancel_at_any_moment_cuts_a_list_that_is_held_open() {
    model(|| {
        let (token, mut list) = (CancelToken::new(), worklist([0]));
        let _feeder = list.next();
        let items = list.map(|(n, _)| n).chain([1]);
        let block = || {
            concurrent!(
                cancel = &token,
                for _ in items {
                    fail()
                }
            )
        };
        assert_eq!(both(|| token.cancel(), block), Err(Error::Reaction));
    });
}

#[test]
fn a_cut_before_a_second_phase_is_never_taken_for_the_end() {
    model_with(2, || {
        let (token, found) = (CancelToken::new(), Mutex::new(None));
        let first_phase = worklist([()]).map(|((), more)| Some(more));
        let second_phase = std::iter::from_fn(|| lock(&found).take());
        let result = concurrent!(
            limit = 2,
            cancel = &token,
            for _more in first_phase.chain(second_phase) {
                token.cancel();
                *lock(&found) = Some(None);
                ok()
            }
        );
        assert_eq!(result, Err(Error::Reaction));
    });
}

#[test]
fn a_cause_that_comes_second_cuts_too() {
    model(|| {
        let mut list = worklist([0]);
        let _feeder = list.next();
        let result = concurrent!(for _ in list {}, {
            CancelToken::current().cancel();
            fail()
        });
        assert_eq!(result, Err(Error::Cause));
    });
}

#[test]
fn an_item_pushed_during_a_cut_is_run_or_left_in_the_list() {
    model(|| {
        let (mut list, ran) = (worklist([0]), AtomicUsize::new(0));
        let (_, more) = list.next().unwrap();
        let block = || {
            concurrent!(
                limit = 1,
                for _ in &mut list {
                    ran.fetch_add(1, SeqCst);
                },
                fail()
            )
        };
        assert_eq!(both(move || more.push(1), block), Err(Error::Cause));
        assert_eq!(ran.into_inner() + list.count(), 1);
    });
}

#[test]
fn a_result_that_comes_during_a_cut_is_run_or_left_for_the_consumer() {
    model_with(2, || {
        let ran = AtomicUsize::new(0);
        let left = concurrent!(
            for _ in 0..1 {
                ok()
            },
            in_order = |mut results| {
                let stage = concurrent!(
                    limit = 1,
                    for _ in &mut results {
                        ran.fetch_add(1, SeqCst);
                    },
                    fail()
                );
                assert_eq!(stage, Err(Error::Cause));
                Ok(results.count())
            }
        );
        assert_eq!(left, Ok(1 - ran.into_inner()));
    });
}

#[test]
fn a_detached_read_that_returns_during_a_cut_is_run_or_left_for_the_next_reader() {
    model_with(2, || {
        let (mut input, ran) = (detached(|| 0..2), AtomicUsize::new(0));
        let result = concurrent!(
            limit = 1,
            for _ in &mut input {
                ran.fetch_add(1, SeqCst);
            },
            fail()
        );
        assert_eq!(result, Err(Error::Cause));
        assert!(input.eq(ran.into_inner()..2));
    });
}

#[test]
fn a_detached_thread_ends_whenever_its_reader_is_dropped() {
    model(|| {
        let (released, token) = (Arc::new(Count::default()), CancelToken::new());
        let awaited = Arc::clone(&released);
        let input = detached(|| std::iter::repeat_with(move || awaited.wait_for(1)));
        let block = || {
            concurrent!(
                cancel = &token,
                for _ in input {
                    fail()
                }
            )
        };
        assert_eq!(both(|| token.cancel(), block), Err(Error::Reaction));
        // loom reports a thread that never ends as a deadlock.
        released.add();
    });
}
