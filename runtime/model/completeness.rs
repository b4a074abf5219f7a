//! An iterator that ends because of a cancellation never makes its loop look complete.

use std::iter;

use super::*;
use crate::concurrent;

/// Runs a loop whose iterator ends at once. Checks that the loop fails if the iterator saw that
/// `watched` was cancelled.
fn check_a_loop_that_watches(watched: &CancelToken, given: &CancelToken) {
    let mut gave_up = false;
    let items = iter::from_fn(|| {
        gave_up = watched.is_cancelled();
        None
    });
    let result = concurrent!(
        cancel = given,
        for () in items {
            ok()
        }
    );
    assert!(!gave_up || result == Err(Error::Reaction));
}

#[test]
fn an_iterator_that_has_seen_an_ancestor_cancelled_is_never_complete() {
    model(|| {
        let stop = CancelToken::new();
        let (middle, _links) = child_of(&stop);
        both(|| stop.cancel(), || check_a_loop_that_watches(&stop, &middle));
    });
}

#[test]
fn an_iterator_that_has_seen_a_cousin_cancelled_is_never_complete() {
    model(|| {
        let stop = CancelToken::new();
        let (cousin, _links) = child_of(&stop);
        let (middle, _links) = child_of(&stop);
        both(|| stop.cancel(), || check_a_loop_that_watches(&cousin, &middle));
    });
}

#[test]
fn an_iterator_that_ends_after_the_deadline_is_never_complete() {
    model(|| {
        let items = iter::from_fn(|| {
            let start = std::time::Instant::now();
            while start.elapsed().is_zero() {}
            None
        });
        let result = concurrent!(
            timeout = Duration::from_nanos(1),
            for () in items {
                ok()
            }
        );
        assert_eq!(result, Err(Error::Reaction));
    });
}
