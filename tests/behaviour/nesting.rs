//! How a cancellation passes between blocks.

use std::time::Duration;

use concurrent_block::Cancelled::{Requested, SiblingFailed, TimedOut};
use concurrent_block::{CancelToken, Cancelled, checkpoint, shield, sleep};

use crate::concurrent;
use crate::support::*;

const SOON: Duration = Duration::from_millis(1);

#[test]
fn a_block_that_succeeds_cancels_nothing_and_lets_go_of_its_parent() {
    let _watchdog = watchdog();
    let parent = CancelToken::new();
    let token = concurrent!(cancel = &parent, timeout = HOUR, ok(CancelToken::current())).unwrap();
    parent.cancel();
    assert!(!token.is_cancelled());
}

#[test]
fn cancellation_flows_down_into_nested_blocks() {
    let _watchdog = watchdog();
    let (started, mut seen) = (Events::new(), None);
    let result = concurrent!(
        {
            seen = Some(concurrent!(concurrent!(ok(1), {
                started.add();
                ok(cancellation())
            })));
            Ok(())
        },
        {
            started.wait_for(1);
            fail(1)
        },
    );
    assert_eq!((result, seen), (Err(Error::Failed(1)), Some(Ok((1, SiblingFailed)))));
}

#[test]
fn a_nested_block_skips_work_only_if_it_has_an_error_to_return() {
    let _watchdog = watchdog();
    let cancel_outer = |outer: &CancelToken| {
        outer.cancel();
        ok(checkpoint())
    };
    let without = concurrent!({
        let outer = CancelToken::current();
        concurrent!(
            limit = 1,
            for _ in 0..3 {
                cancel_outer(&outer)
            }
        )
    });
    assert_eq!(without, Ok(vec![Err(Requested); 3]));
    let with = concurrent!({
        let outer = CancelToken::current();
        concurrent!(
            limit = 1,
            timeout = HOUR,
            for _ in 0..3 {
                cancel_outer(&outer)
            }
        )
    });
    assert_eq!(with, Err(Requested.into()));
}

#[test]
fn an_error_stops_a_loop_in_a_block_that_was_already_cancelled() {
    let _watchdog = watchdog();
    let result = concurrent!(timeout = SOON, {
        cancellation();
        concurrent!(
            limit = 1,
            for n in 0.. {
                if n < 3 { Ok(()) } else { fail(n) }
            }
        )
    });
    assert_eq!(result, Err(Error::Failed(3)));
}

#[test]
fn a_failure_handled_in_an_inner_block_does_not_cancel_the_outer_one() {
    let _watchdog = watchdog();
    let result = concurrent!({
        let inner = concurrent!(fail(1), ok(cancellation()));
        checkpoint().map(|()| inner)
    });
    assert_eq!(result, Ok(Err(Error::Failed(1))));
}

#[test]
fn shielded_cleanup_is_not_cancelled() {
    let _watchdog = watchdog();
    let result = concurrent!(timeout = SOON, {
        cancellation();
        let cleanup = shield(|| concurrent!(timeout = HOUR, sleep(SOON), checkpoint()));
        payload_of::<(), ()>(|| shield(|| throw(())));
        ok((cleanup, checkpoint()))
    });
    assert_eq!(result, Ok((Ok(((), ())), Err(TimedOut))));
}

#[test]
fn cancelling_a_deep_tree_of_tokens_takes_no_deep_stack() {
    fn nest(depth: usize, token: &CancelToken) -> Result<(), Cancelled> {
        if depth > 0 {
            return concurrent!(nest(depth - 1, token));
        }
        let token = token.clone();
        let small = std::thread::Builder::new().stack_size(64 << 10);
        small.spawn(move || token.cancel()).unwrap().join().unwrap();
        checkpoint()
    }
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let large = std::thread::Builder::new().stack_size(256 << 20);
    let nested = large.spawn(move || concurrent!(cancel = &token, nest(5000, &token)));
    assert_eq!(nested.unwrap().join().unwrap(), Err(Requested));
}
