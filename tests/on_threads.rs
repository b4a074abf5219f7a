//! The behaviour suite on scoped threads, and what holds only there.

mod behaviour;
mod support;

/// Blocks whose file names are short or not ASCII, because a thread is named after its file.
mod thread_names {
    #[path = "données_déjà_lues.rs"]
    pub mod accented;
    pub mod short;
}

use std::sync::Barrier;
use std::thread;

use concurrent_block::{concurrent, race};
use support::*;

#[test]
fn thread_local_destructors_have_run_when_a_block_returns_or_unwinds() {
    static ENDED: Events = Events::new();
    fn end() {
        thread::yield_now();
        ENDED.add();
    }
    thread_local!(static LOCAL: OnDrop<fn()> = const { OnDrop(end) });
    let _watchdog = watchdog();
    let (caller, all) = (thread::current().id(), Barrier::new(6));
    let task = || {
        if thread::current().id() != caller {
            LOCAL.with(|_| ());
        }
        ok(all.wait())
    };
    for round in 0..20 {
        concurrent!(
            task(),
            for _ in 0..5 {
                task()
            }
        )
        .unwrap();
        assert_eq!(ENDED.count(), round * 10 + 5);
        payload_of::<(), _>(|| {
            concurrent!(
                task().map(|_| throw::<()>(())),
                for _ in 0..5 {
                    task()
                }
            )
        });
        assert_eq!(ENDED.count(), round * 10 + 10);
    }
}

#[test]
fn stack_size_gives_every_task_that_stack() {
    let _watchdog = watchdog();
    let all = Barrier::new(3);
    let task = || {
        all.wait();
        ok(use_stack(16 << 20))
    };
    let threads = concurrent!(
        stack_size = 32 << 20,
        task(),
        for _ in 0..2 {
            task()
        }
    )
    .unwrap();
    assert_ne!(threads.0, thread::current().id());
}

#[test]
fn with_stack_size_the_consumer_is_still_the_caller() {
    let _watchdog = watchdog();
    let threads = concurrent!(
        stack_size = 32 << 20,
        for _ in 0..1 {
            ok(use_stack(16 << 20))
        },
        in_order = |mut results| Ok((results.next().unwrap()?, thread::current().id()))
    );
    let (item, consumer) = threads.unwrap();
    assert!(item != consumer && consumer == thread::current().id());
}

#[test]
fn threads_are_named_after_the_blocks_file_and_line() {
    let _watchdog = watchdog();
    let all = Barrier::new(3);
    let name = || {
        all.wait();
        ok(thread::current().name().unwrap().to_owned())
    };
    let expected = format!("on_thread.rs:{}", line!() + 1);
    let (_, names) = concurrent!(
        name(),
        for _ in 0..2 {
            name()
        }
    )
    .unwrap();
    assert_eq!(names, [expected.as_str(); 2]);
    assert_eq!(thread_names::short::name(), "short.rs:4");
    assert_eq!(thread_names::accented::name(), "données_d.rs:4");
}

#[test]
#[cfg(target_os = "linux")]
fn a_loop_starts_no_thread_that_it_has_no_use_for() {
    in_own_process(|| {
        let before = thread_count();
        let added = || ok(thread_count() - before);
        assert_eq!(
            concurrent!(for _ in 0..1 {
                added()
            }),
            Ok(vec![0])
        );
        assert_eq!(
            concurrent!(
                limit = 1,
                for _ in vec![1, 2] {
                    added()
                }
            ),
            Ok(vec![0, 0])
        );
        let token = concurrent_block::CancelToken::new();
        let cancellable = concurrent!(
            limit = 1,
            cancel = &token,
            for _ in 0..2 {
                added()
            }
        );
        let listed = concurrent!(
            limit = 1,
            for _ in concurrent_block::worklist([1, 2]) {
                added()
            }
        );
        assert_eq!([cancellable, listed], [Ok(vec![0, 0]), Ok(vec![0, 0])]);
        let settled = || eventually(|| added() == Ok(0));

        // Two quick items need only one helper. But if one thread takes the second item while the
        // other is still busy with the first, the loop is right to add another helper. The test
        // cannot see when a thread has become ready, so it cannot prevent that order, and retries.
        // A loop that always added a needless helper would fail every attempt.
        const ATTEMPTS: usize = 1000;
        let needs_one_helper = || {
            settled();
            let (ran, mut helpers) = (Events::new(), Ok(0));
            let end = std::iter::from_fn(|| {
                ran.wait_for(2);
                helpers = added();
                None
            });
            concurrent!(for _ in (0..2).chain(end) {
                ran.add();
                ok(())
            })
            .unwrap();
            helpers == Ok(1)
        };
        assert!((0..ATTEMPTS).any(|_| needs_one_helper()), "every attempt started a second helper");
        settled();

        // Beside a sibling, a full loop adds a thread only to drop an unfinished iterator.
        let measured = Events::new();
        let item = || {
            let added = added();
            measured.add();
            added
        };
        let sibling = |items| {
            measured.wait_for(items);
            ok(items)
        };
        assert_eq!(
            concurrent!(
                limit = 1,
                for _ in 0..2 {
                    item()
                },
                sibling(2)
            ),
            Ok((vec![1, 1], 2))
        );
        settled();
        assert_eq!(
            concurrent!(
                limit = 1,
                for _ in vec![1] {
                    item()
                },
                sibling(3)
            ),
            Ok((vec![1], 3))
        );
        settled();
        let (added, _) = concurrent!(
            limit = 1,
            for _ in vec![1, 2, 3] {
                item()
            },
            sibling(6)
        )
        .unwrap();
        assert_eq!(added[..2], [2, 2]);
    });
}

#[test]
#[cfg(target_os = "linux")]
fn an_idle_loop_keeps_eight_threads_and_uses_them_again() {
    in_own_process(|| {
        let (before, (sender, waves)) = (thread_count(), std::sync::mpsc::channel());
        let (wide, narrow) = (Barrier::new(21), Barrier::new(8));
        let (wide, narrow) = (&wide, &narrow);
        let client = move || {
            for _ in 0..20 {
                sender.send(wide).unwrap();
            }
            wide.wait();
            // The ninth thread is the loop's watcher.
            eventually(|| thread_count() <= before + 9);
            for _ in 0..7 {
                sender.send(narrow).unwrap();
            }
            ok(narrow.wait())
        };
        let (_, threads) = concurrent!(
            limit = 20,
            move || client(),
            for wave in waves {
                wave.wait();
                ok(thread::current().id())
            }
        )
        .unwrap();
        assert!(threads[20..].iter().all(|thread| threads[..20].contains(thread)));
    });
}

#[test]
fn a_burst_of_items_reuses_the_parked_threads_before_it_starts_more() {
    let _watchdog = watchdog();
    let ((sender, requests), all) = (std::sync::mpsc::channel(), &Barrier::new(21));
    let client = move || {
        for _ in 0..50 {
            for _ in 0..20 {
                sender.send(()).unwrap();
            }
            all.wait();
        }
        ok(())
    };
    let (_, threads) = concurrent!(
        limit = 20,
        move || client(),
        for () in requests {
            all.wait();
            ok(thread::current().id())
        }
    )
    .unwrap();
    // The loop needs 20 threads. It starts more only if the machine stalls for so long that parked
    // threads time out. A loop that did not reuse its threads would start several hundred.
    let started = std::collections::HashSet::<_>::from_iter(threads).len();
    assert!(started <= 60, "{started} threads");
}
