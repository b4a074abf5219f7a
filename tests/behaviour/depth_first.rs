//! `Feeder::push_front`.

use std::sync::{Arc, Barrier, mpsc};

use concurrent_block::{CancelToken, Cancelled, worklist};

use crate::concurrent;
use crate::support::*;

#[test]
fn an_item_pushed_to_the_front_comes_before_those_that_wait() {
    let _watchdog = watchdog();
    let order = concurrent!(
        limit = 1,
        for (name, more) in worklist(["a", "b"]) {
            if name == "a" {
                more.push("last");
                more.push_front("a2");
                more.push_front("a1");
            } else if name == "a1" {
                more.clone().push_front("a11");
            }
            ok(name)
        }
    );
    assert_eq!(order, Ok(vec!["a", "a1", "a11", "a2", "b", "last"]));
}

#[test]
fn an_item_pushed_to_the_front_starts_while_its_parent_still_runs() {
    let _watchdog = watchdog();
    let all = Barrier::new(15);
    let nodes = concurrent!(for (node, more) in worklist([1]) {
        if node < 8 {
            more.push_front(2 * node);
            more.push_front(2 * node + 1);
        }
        all.wait();
        ok(node)
    });
    assert_eq!(nodes.unwrap().iter().sum::<u32>(), (1..16).sum());
}

#[test]
fn a_wide_tree_has_at_most_limit_folders_open() {
    enum Node<H> {
        Root,
        Folder,
        File(Arc<H>),
    }
    let _watchdog = watchdog();
    for limit in [1, 4] {
        let open = Gauge::default();
        let nodes = concurrent!(
            limit = limit,
            for (node, more) in worklist([Node::Root]) {
                match node {
                    Node::Root => {
                        for _ in 0..2000 {
                            more.push(Node::Folder);
                        }
                    }
                    Node::Folder => {
                        let handle = Arc::new(open.enter());
                        for _ in 0..5 {
                            more.push_front(Node::File(Arc::clone(&handle)));
                        }
                    }
                    Node::File(handle) => drop(handle),
                }
                ok(())
            }
        );
        assert_eq!(nodes.unwrap().len(), 1 + 2000 * 6);
        assert!((1..=limit).contains(&open.peak()), "{} at limit {limit}", open.peak());
    }
}

/// The most folders that were open at once. Each is open until its last child has run.
fn most_open(limit: usize, children: usize, levels: u32, is_depth_first: bool) -> usize {
    let open = Gauge::default();
    let nodes = concurrent!(
        limit = limit,
        for ((level, _parent), more) in worklist([(0, None)]) {
            if level < levels {
                let handle = Arc::new(open.enter());
                for _ in 0..children {
                    let child = (level + 1, Some(Arc::clone(&handle)));
                    if is_depth_first { more.push_front(child) } else { more.push(child) }
                }
            }
            ok(())
        }
    );
    assert_eq!(nodes.unwrap().len(), (0..=levels).map(|level| children.pow(level)).sum());
    open.peak()
}

#[test]
fn a_deep_tree_is_held_one_path_at_a_time() {
    let _watchdog = watchdog();
    for (children, levels) in [(2_usize, 13), (5, 6)] {
        let last_level = children.pow(levels - 1);
        assert!(most_open(1, children, levels, false) >= last_level);
        assert_eq!(most_open(1, children, levels, true), levels as usize);
        // Threads bury each other's paths, so there is no exact bound.
        let on_threads = most_open(4, children, levels, true);
        assert!(on_threads < last_level / 10, "{on_threads} of {last_level}");
    }
}

#[test]
fn a_cancelled_list_has_skipped_what_was_pushed_to_its_front() {
    let _watchdog = watchdog();
    for limit in [1, 2, 50] {
        let token = CancelToken::new();
        let result = concurrent!(
            limit = limit,
            cancel = &token,
            for (n, more) in worklist([1]) {
                assert_eq!(n, 1);
                token.cancel();
                more.push_front(2);
            }
        );
        assert_eq!(result, Err(Cancelled::Requested));
    }
}

#[test]
fn a_stopped_list_drops_what_is_pushed_to_its_front_before_or_after() {
    let _watchdog = watchdog();
    for push_late in [false, true] {
        let (token, dropped) = (CancelToken::new(), Events::new());
        let result = concurrent!(
            limit = 1,
            cancel = &token,
            for (_, more) in on_drop(worklist([None]), || dropped.add()) {
                let (reply, answer) = mpsc::channel::<()>();
                if push_late {
                    token.cancel();
                    dropped.wait_for(1);
                }
                more.push_front(Some(reply));
                token.cancel();
                assert!(answer.recv().is_err());
            }
        );
        assert_eq!(result, Err(Cancelled::Requested));
    }
}

#[test]
fn a_lent_list_keeps_its_order_after_an_error() {
    let _watchdog = watchdog();
    let mut list = worklist([0, 2]);
    let result = concurrent!(
        limit = 1,
        for (n, more) in &mut list {
            more.push_front(1);
            fail(n)
        }
    );
    assert_eq!(result, Err(Error::Failed(0)));
    assert!(list.map(|(n, _)| n).eq([1, 2]));
}
