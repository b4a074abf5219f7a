use super::shim::atomic::{AtomicUsize, Ordering::SeqCst};
use super::*;
use crate::{concurrent, worklist};

#[test]
fn no_item_is_stranded_behind_blocked_ones() {
    model(|| {
        let all = Count::default();
        assert_eq!(
            concurrent!(for _ in 0..3 {
                all.meet(3)
            }),
            Ok(vec![(); 3])
        );
    });
}

#[test]
fn no_item_is_stranded_after_a_thread_comes_free() {
    model(|| {
        let rest = Count::default();
        let values = concurrent!(
            limit = 3,
            for n in 0..4 {
                if n == 0 { Ok(n) } else { rest.meet(3).map(|()| n) }
            }
        );
        assert_eq!(values, Ok(vec![0, 1, 2, 3]));
    });
}

#[test]
fn the_limit_is_never_passed() {
    model(|| {
        let running = AtomicUsize::new(0);
        let others = concurrent!(
            limit = 2,
            for _ in 0..3 {
                let others = running.fetch_add(1, SeqCst);
                running.fetch_sub(1, SeqCst);
                ok().map(|()| others)
            }
        );
        assert!(others.unwrap().iter().all(|others| *others < 2));
    });
}

#[test]
fn a_full_loop_drops_its_iterator_when_a_sibling_fails() {
    model(|| {
        let dropped = Count::default();
        assert_eq!(
            concurrent!(
                limit = 1,
                for () in Endless(&dropped) {
                    dropped.wait_for(1)
                },
                fail()
            ),
            Err(Error::Cause)
        );
    });
}

#[test]
fn the_closer_ends_with_its_loop() {
    model(|| {
        assert_eq!(
            concurrent!(
                limit = 1,
                ok(),
                for _ in vec![1, 2] {
                    ok()
                }
            ),
            Ok(((), vec![(); 2]))
        );
    });
}

#[test]
fn a_worklist_yields_what_is_pushed_and_ends() {
    model(|| {
        let values = concurrent!(
            limit = 2,
            for (n, more) in worklist([0]) {
                if n == 0 {
                    more.push(1);
                }
                ok().map(|()| n)
            }
        );
        assert_eq!(values, Ok(vec![0, 1]));
    });
}
