use super::shim::atomic::{AtomicUsize, Ordering::SeqCst};
use super::*;
use crate::loops::{WorkerKind, Workers};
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
                Ok::<_, Error>(others)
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
fn the_watcher_ends_with_its_loop() {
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
                Ok::<_, Error>(n)
            }
        );
        assert_eq!(values, Ok(vec![0, 1]));
    });
}

#[test]
fn no_item_is_stranded_by_a_worker_that_parks_or_exits() {
    static UNPARKED: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
    model(|| {
        // There are three workers. One finishes an item just as the only ready worker takes one.
        let (first, second) = (Count::default(), Count::default());
        let workers = Workers::new(3);
        workers.add_ready();
        workers.add_ready();
        workers.become_busy();
        both(
            || {
                if workers.become_ready(WorkerKind::Helper) {
                    first.add();
                }
                second.add();
            },
            || {
                workers.become_busy();
                let adds = workers.are_all_busy() && !workers.is_at_limit();
                let parked = if adds { workers.add_ready() } else { None };
                let woke = parked.is_some();
                if let Some(unparker) = parked {
                    unparker.unpark();
                }
                UNPARKED.fetch_or(woke, SeqCst);
                second.wait_for(1).unwrap();
                // One worker is ready again: either the worker that finished, or a new thread.
                assert!(!workers.are_all_busy() && workers.is_at_limit());
                assert_eq!(*lock(&first.0), usize::from(woke || !adds));
            },
        );
    });
    assert!(UNPARKED.load(SeqCst));
}

#[test]
fn a_stopped_worklist_drops_a_child_whenever_it_is_pushed() {
    model(|| {
        let dropped = Count::default();
        let result = concurrent!(
            limit = 2,
            for (item, more) in worklist([Ok(true), Ok(false)]) {
                match item {
                    Ok(true) => {
                        more.push(Err(Endless(&dropped)));
                        dropped.wait_for(1)
                    }
                    Ok(false) => fail(),
                    Err(_) => ok(),
                }
            }
        );
        assert_eq!(result, Err(Error::Cause));
    });
}

#[test]
fn a_worklist_that_is_cancelled_before_its_end_is_never_ok() {
    model(|| {
        let token = CancelToken::new();
        let result = concurrent!(
            limit = 2,
            cancel = &token,
            for (n, more) in worklist([0]) {
                token.cancel();
                if n == 0 {
                    more.push(1);
                }
                ok()
            }
        );
        assert_eq!(result, Err(Error::Reaction));
    });
}

#[test]
fn a_loop_whose_workers_park_runs_every_item_at_once_again() {
    model_with(2, || {
        let waves = [Count::default(), Count::default()];
        let values = concurrent!(
            limit = 3,
            for n in 0..6 {
                waves[n / 3].meet(3)
            }
        );
        assert_eq!(values, Ok(vec![(); 6]));
    });
}

#[test]
fn a_worker_that_counted_on_a_refused_thread_takes_its_place() {
    model(|| {
        let workers = Workers::new(3);
        workers.add_ready();
        workers.become_busy();
        // Starting this thread fails just as the other worker becomes ready. If that worker stayed
        // parked, loom would report a deadlock.
        workers.add_ready();
        let stayed = both(|| workers.spawn_failed(), || workers.become_ready(WorkerKind::Helper));
        assert_eq!(workers.are_all_busy(), !stayed);
    });
}

#[test]
fn a_reader_that_waits_gets_what_two_threads_push_at_either_end() {
    model(|| {
        let mut list = worklist([0]);
        let (_, more) = list.next().unwrap();
        // The feeder stays alive, so only a push can wake the thread that reads the list.
        let read = || {
            let mut items: Vec<u8> = list.by_ref().take(2).map(|(n, _)| n).collect();
            items.sort_unstable();
            assert_eq!(items, [1, 2]);
        };
        both(read, || both(|| more.push_front(1), || more.push(2)));
    });
}

#[test]
fn a_stopped_worklist_runs_or_reports_a_child_that_is_pushed_to_its_front() {
    model_with(2, || {
        let (token, ran) = (crate::CancelToken::new(), AtomicUsize::new(0));
        let dropped = Count::default();
        let result = concurrent!(
            limit = 2,
            cancel = &token,
            for ((n, _held), more) in worklist([(0, None), (1, None)]) {
                ran.fetch_add(1, SeqCst);
                if n == 0 {
                    more.push_front((2, Some(Endless(&dropped))));
                    token.cancel();
                    dropped.wait_for(1)?;
                }
                ok()
            }
        );
        assert!(result.is_err() || ran.into_inner() == 3);
    });
}
