use std::iter;
use std::sync::{Barrier, mpsc};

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
                for child in [2 * node, 2 * node + 1] {
                    if child < 1000 {
                        more.push(child);
                    }
                }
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
fn a_list_that_is_cancelled_before_its_end_fails_whether_or_not_work_was_left() {
    let _watchdog = watchdog();
    let run = |limit: usize, found: Option<u8>| {
        let token = CancelToken::new();
        concurrent!(
            cancel = &token,
            limit = limit,
            for (n, more) in worklist([1]) {
                token.cancel();
                if let Some(item) = found {
                    more.push(item);
                }
                ok(n)
            }
        )
    };
    for limit in [1, 2, 50] {
        assert_eq!(run(limit, None), Err(Cancelled::Requested.into()));
        assert_eq!(run(limit, Some(2)), Err(Cancelled::Requested.into()));
    }
}

#[test]
fn a_failed_list_drops_the_child_that_its_parent_waits_for() {
    let _watchdog = watchdog();
    for push_late in [false, true] {
        let (ready, dropped) = (Events::new(), Events::new());
        let list = on_drop(worklist([(0, None), (1, None)]), || dropped.add());
        let result = concurrent!(
            limit = 2,
            for ((n, _), more) in list {
                ready.add();
                if n == 1 {
                    ready.wait_for(3);
                    return fail(1);
                }
                ready.wait_for(2);
                if push_late {
                    ready.add();
                    dropped.wait_for(1);
                }
                let (reply, answer) = mpsc::channel::<()>();
                more.push((2, Some(reply)));
                ready.add();
                answer.recv().or(fail(0))
            }
        );
        assert_eq!(result, Err(Error::Failed(1)));
    }
}

#[test]
fn a_cancelled_list_drops_the_child_that_its_only_worker_waits_for() {
    let _watchdog = watchdog();
    for cancel_first in [false, true] {
        let token = CancelToken::new();
        let result = concurrent!(
            limit = 1,
            cancel = &token,
            for (_, more) in worklist([None]) {
                let (reply, answer) = mpsc::channel::<()>();
                if cancel_first {
                    token.cancel();
                }
                more.push(Some(reply));
                token.cancel();
                ok(answer.recv().is_err())
            }
        );
        assert_eq!(result, Err(Cancelled::Requested.into()));
    }
}

#[test]
fn a_cancelled_list_whose_feeder_outlives_its_items_is_not_complete() {
    let _watchdog = watchdog();
    for limit in [1, 2, 50] {
        let (token, calls, mut list) = (CancelToken::new(), Events::new(), worklist([0]));
        let items = iter::from_fn(|| {
            calls.add();
            list.next()
        });
        let result = concurrent!(
            limit = limit,
            cancel = &token,
            for (_, more) in items {
                calls.wait_for(limit.min(2));
                token.cancel();
                ok(more)
            }
        );
        assert_eq!(result.err(), Some(Cancelled::Requested.into()));
    }
}

#[test]
fn a_list_that_hides_its_size_still_drops_the_child_that_its_only_worker_waits_for() {
    let _watchdog = watchdog();
    let (token, mut list) = (CancelToken::new(), worklist([None]));
    let result = concurrent!(
        limit = 1,
        cancel = &token,
        for (_, more) in iter::from_fn(move || list.next()) {
            let (reply, answer) = mpsc::channel::<()>();
            more.push(Some(reply));
            token.cancel();
            ok(answer.recv().is_err())
        }
    );
    assert_eq!(result, Err(Cancelled::Requested.into()));
}

#[test]
fn a_stopped_list_drops_each_item_though_several_panic() {
    let _watchdog = watchdog();
    let drops = Events::new();
    let bomb = |n: usize| {
        let drops = &drops;
        OnDrop(move || {
            drops.add();
            throw(n)
        })
    };
    let list = || worklist((0..4).map(|n| (n > 0).then(|| bomb(n))));
    let payload: usize = payload_of(|| {
        concurrent!(
            limit = 1,
            for _ in list() {
                fail(0)
            }
        )
    });
    assert_eq!((payload, drops.count()), (1, 3));

    let payload: &str = payload_of(|| (list(), throw::<()>("first")));
    assert_eq!((payload, drops.count()), ("first", 6));
}

#[test]
fn a_dropped_list_frees_items_that_hold_its_feeders() {
    struct Node<'a>(Option<concurrent_block::Feeder<Self>>, &'a Events);
    impl Drop for Node<'_> {
        fn drop(&mut self) {
            if let Some(more) = self.0.take() {
                more.push(Node(None, self.1));
            }
            self.1.add();
        }
    }
    let _watchdog = watchdog();
    let drops = Events::new();
    let mut list = worklist([Node(None, &drops)]);
    let (_, more) = list.next().unwrap();
    more.push(Node(Some(more.clone()), &drops));
    drop(list);
    assert_eq!(drops.count(), 3);
}
