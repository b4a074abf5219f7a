//! The system refuses threads, for real, under `RLIMIT_NPROC`.

use std::collections::HashSet;
use std::sync::{Barrier, mpsc};
use std::thread;

use crate::concurrent;
use crate::support::*;

/// Lets this process start only `more` further threads, or with `None` any number.
///
/// The limit counts all the threads of a user, so a count above 0 is exact only for
/// root, who can become a user that runs nothing else.
fn allow_threads(more: Option<usize>) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: these calls take plain numbers, and a pointer to a live `rlimit`.
    unsafe {
        if libc::getuid() == 0 {
            assert_eq!(libc::setuid(1_000_000 + std::process::id()), 0);
        }
        assert_eq!(libc::getrlimit(libc::RLIMIT_NPROC, &mut limit), 0);
        limit.rlim_cur =
            more.map_or(limit.rlim_max, |more| (thread_count() + more) as libc::rlim_t);
        assert_eq!(libc::setrlimit(libc::RLIMIT_NPROC, &limit), 0);
    }
}

/// How many threads to allow in a test that wants the second thread to be refused.
fn one_thread_if_root() -> usize {
    // SAFETY: `getuid` has no requirements.
    if unsafe { libc::getuid() } == 0 {
        return 1;
    }
    skip("only root can allow exactly one thread, so the first thread is refused instead");
    0
}

fn assert_refused<T>(need: &str, block: impl FnOnce() -> T) {
    let error = std::io::Error::from_raw_os_error(libc::EAGAIN);
    assert_eq!(
        payload_of::<String, _>(block),
        format!("could not start a thread for {need}: {error}")
    );
}

fn assert_later_blocks_work() {
    allow_threads(None);
    let all = Barrier::new(21);
    assert!(
        concurrent!(
            ok(all.wait()),
            for _ in 0..20 {
                ok(all.wait())
            }
        )
        .is_ok()
    );
}

#[test]
fn a_loop_that_gets_no_thread_runs_on_the_caller() {
    in_own_process(|| {
        allow_threads(Some(0));
        // More refusals than the process ceiling, which must not count them.
        let threads = concurrent!(for _ in 0..10_100 {
            ok(thread::current().id())
        });
        assert_eq!(threads, Ok(vec![thread::current().id(); 10_100]));
        assert_later_blocks_work();
    });
}

#[test]
fn a_loop_refused_midway_goes_on_with_the_threads_it_has() {
    in_own_process(|| {
        let three = Barrier::new(3);
        let items = (0..30).inspect(|n| {
            if *n == 2 {
                allow_threads(Some(0));
            }
        });
        let threads = concurrent!(for _ in items {
            three.wait();
            ok(thread::current().id())
        })
        .unwrap();
        assert_eq!((threads.len(), HashSet::<_>::from_iter(threads).len()), (30, 3));
        assert_later_blocks_work();
    });
}

#[test]
fn a_block_refused_its_first_thread_runs_nothing_and_panics_with_the_systems_error() {
    in_own_process(|| {
        allow_threads(Some(0));
        let ran = Events::new();
        let task = || {
            ran.add();
            ok(())
        };
        assert_refused("an entry", || concurrent!(task(), task()));
        assert_refused("an entry", || concurrent!(timeout = HOUR, task(), task()));
        assert_refused("a block with `stack_size`", || {
            concurrent_block::concurrent!(stack_size = 1 << 20, task())
        });
        assert_refused("a block with `timeout`", || concurrent!(timeout = HOUR, task()));
        assert_refused("a loop with a consumer", || {
            concurrent!(
                for _ in 0..1 {
                    task()
                },
                in_order = |_| task()
            )
        });
        assert_eq!(ran.count(), 0);
        assert_later_blocks_work();
    });
}

#[test]
fn a_block_refused_midway_cancels_drops_the_other_entries_and_joins() {
    let may_start = one_thread_if_root();
    in_own_process(|| {
        allow_threads(Some(may_start));
        let ((first, messages), freed) = (mpsc::channel(), Events::new());
        let (third, freed_ref) = (first.clone(), &freed);
        assert_refused("an entry", || {
            concurrent!(
                move || first.send(()),
                move || {
                    cancellation();
                    assert!(messages.recv().is_err());
                    freed_ref.add();
                    throw::<Result<(), _>>("caused by the refusal")
                },
                move || third.send(()),
            )
        });
        assert_eq!(freed.count(), may_start);
        assert_later_blocks_work();
    });
}

#[test]
fn a_block_refused_its_timer_drops_the_consumer_that_its_loop_waits_for() {
    let may_start = one_thread_if_root();
    in_own_process(|| {
        allow_threads(Some(may_start));
        let (sender, requests) = mpsc::channel();
        assert_refused(["a loop with a consumer", "a block with `timeout`"][may_start], || {
            concurrent!(
                timeout = HOUR,
                for () in requests {},
                in_order = move |_| sender.send(()).or(fail(1))
            )
        });
        assert_later_blocks_work();
    });
}

#[test]
fn detached_panics_with_the_systems_error_if_it_is_refused_its_thread() {
    in_own_process(|| {
        allow_threads(Some(0));
        let error = std::io::Error::from_raw_os_error(libc::EAGAIN);
        assert_eq!(
            payload_of::<String, _>(|| concurrent_block::detached(|| 0..1)),
            format!("could not start a thread for `detached`: {error}")
        );
    });
}
