//! How a list of errors reports work that never ran.

use std::time::Duration;

use concurrent_block::{CancelToken, Cancelled, Errors, Failure};

use crate::support::*;
use crate::{concurrent, race};

fn first_skipped<E>(errors: &Errors<E>) -> Option<(usize, Option<usize>)> {
    errors.first_skipped().map(|failure| (failure.entry, failure.item))
}

/// Runs `count` items in turn. Each item fails, and the item `last` cancels the block.
fn cancelled_at(last: usize, count: usize) -> Errors<Cancelled> {
    let token = CancelToken::new();
    concurrent!(
        on_error = collect,
        cancel = &token,
        limit = 1,
        for n in 0..count {
            if n == last {
                token.cancel();
            }
            Err::<(), _>(Cancelled::Requested)
        }
    )
    .unwrap_err()
}

#[test]
fn first_skipped_tells_two_lists_with_the_same_failures_apart() {
    let _watchdog = watchdog();
    let (all_ran, three_ran) = (cancelled_at(3, 4), cancelled_at(2, 6));
    for errors in [&all_ran, &three_ran] {
        assert!(errors.iter().map(|failure| failure.item).eq((0..4).map(Some)));
    }
    assert_eq!((first_skipped(&all_ran), first_skipped(&three_ran)), (None, Some((0, Some(3)))));
    assert!(std::ptr::eq(three_ran.first_skipped().unwrap(), three_ran.iter().last().unwrap()));
}

#[test]
fn first_skipped_is_in_the_first_loop_that_skipped_items() {
    let _watchdog = watchdog();
    let (token, started) = (CancelToken::new(), Events::new());
    let until_cancelled = |n| {
        started.add();
        cancellation();
        fail(n)
    };
    let errors = concurrent!(
        on_error = collect,
        cancel = &token,
        limit = 1,
        for n in 0..1 {
            until_cancelled(n)
        },
        for n in 0..5 {
            until_cancelled(n)
        },
        for n in 0..5 {
            until_cancelled(n)
        },
        {
            started.wait_for(3);
            token.cancel();
            fail(9)
        }
    )
    .unwrap_err();
    assert_eq!((errors.len(), first_skipped(&errors)), (5, Some((1, Some(1)))));
    assert_eq!(errors.first_skipped().unwrap().error, Cancelled::Requested.into());
}

#[test]
fn first_skipped_has_no_item_if_the_block_never_started() {
    let _watchdog = watchdog();
    let collected = concurrent!(
        on_error = collect,
        timeout = Duration::ZERO,
        for n in 0..3 {
            ok(n)
        }
    );
    assert_eq!(first_skipped(&collected.unwrap_err()), Some((0, None)));
    let raced = race!(timeout = Duration::ZERO, ok(1), ok(2));
    assert_eq!(first_skipped(&raced.unwrap_err()), Some((0, None)));
    assert_eq!(
        first_skipped(
            &race!(for n in 0..0 {
                fail(n)
            })
            .unwrap_err()
        ),
        None
    );
}

#[test]
fn display_and_debug_mention_skipped_work_only_if_there_is_some() {
    let _watchdog = watchdog();
    for ran in [1, 12] {
        let errors = cancelled_at(ran - 1, 20);
        let failure = errors.first_skipped().unwrap();
        let line = format!(
            "\n  some tasks did not run, starting at {}, item {ran}: cancelled on request",
            failure.location
        );
        assert!(errors.to_string().ends_with(&line), "{errors}");
        assert!(format!("{errors:?}").ends_with(&format!("], first_skipped: {failure:?} }}")));

        let complete = cancelled_at(ran - 1, ran);
        assert!(!complete.to_string().contains("did not run"));
        assert!(format!("{complete:?}").ends_with("] }"));
    }
}

#[test]
fn the_record_of_skipped_work_takes_no_space() {
    assert_eq!(size_of::<Failure<usize>>(), 5 * size_of::<usize>());
    assert_eq!(size_of::<Errors<usize>>(), size_of::<Vec<usize>>());
}
