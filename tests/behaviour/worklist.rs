use std::sync::Barrier;

use concurrent_block::{CancelToken, Cancelled, worklist};

use crate::concurrent;
use crate::support::*;

#[test]
fn work_that_adds_work_finishes_under_any_limit() {
    let _watchdog = watchdog();
    for limit in [1, 2, 50] {
        let mut nodes = concurrent!(
            limit = limit,
            for (node, more) in worklist([1]) {
                (2 * node..2 * node + 2)
                    .filter(|child| *child < 1000)
                    .for_each(|child| more.push(child));
                ok(node)
            }
        )
        .unwrap();
        nodes.sort();
        assert!(nodes.into_iter().eq(1..1000));
    }
}

#[test]
fn a_pushed_item_starts_while_its_parent_still_runs() {
    let _watchdog = watchdog();
    let all = Barrier::new(20);
    let depths = concurrent!(for (depth, more) in worklist([1]) {
        if depth < 20 {
            more.push(depth + 1);
        }
        all.wait();
        ok(depth)
    });
    assert_eq!(depths, Ok((1..=20).collect()));
}

#[test]
fn a_list_ends_when_it_is_empty_and_no_feeder_is_alive() {
    let _watchdog = watchdog();
    assert_eq!(worklist::<u8>([]).count(), 0);
    let mut list = worklist([1]);
    assert_eq!(list.size_hint(), (1, None));
    let clone = list.next().unwrap().1.clone();
    assert_eq!((list.size_hint(), format!("{clone:?}").as_str()), ((0, None), "Feeder { .. }"));
    clone.push(2);
    drop(clone);
    assert_eq!(list.next().unwrap().0, 2);
    assert_eq!(list.size_hint(), (0, Some(0)));
    assert!(list.next().is_none());
}

#[test]
fn an_error_or_a_panic_stops_work_that_would_grow_for_ever() {
    let _watchdog = watchdog();
    let grow = |end: fn(usize) -> Result<(), Error>| {
        concurrent!(for (n, more) in worklist([0]) {
            more.push(n + 1);
            if n == 50 { end(n) } else { Ok(()) }
        })
    };
    assert_eq!(grow(fail), Err(Error::Failed(50)));
    assert_eq!(payload_of::<usize, _>(|| grow(throw)), 50);
}

#[test]
fn a_cancelled_list_fails_only_if_work_was_left() {
    let _watchdog = watchdog();
    let run = |found: Option<u8>| {
        let token = CancelToken::new();
        concurrent!(
            cancel = &token,
            limit = 1,
            for (n, more) in worklist([1]) {
                token.cancel();
                found.into_iter().for_each(|item| more.push(item));
                ok(n)
            }
        )
    };
    assert_eq!(run(None), Ok(vec![1]));
    assert_eq!(run(Some(2)), Err(Cancelled::Requested.into()));
}
