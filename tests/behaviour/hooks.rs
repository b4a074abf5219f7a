use std::sync::{Arc, Mutex, mpsc};
use std::thread;
use std::time::Duration;

use concurrent_block::{CancelToken, Cancelled, checkpoint, on_cancel};

use crate::concurrent;
use crate::support::*;

fn counting(events: &Arc<Events>) -> impl FnOnce() + use<> {
    let events = Arc::clone(events);
    move || events.add()
}

#[test]
fn a_hook_runs_once_and_at_once_on_a_cancelled_token() {
    let _watchdog = watchdog();
    let (token, runs) = (CancelToken::new(), Arc::new(Events::new()));
    let early = token.on_cancel(counting(&runs));
    assert_eq!(runs.count(), 0);
    token.cancel();
    token.cancel();
    assert_eq!(runs.count(), 1);
    let late = token.on_cancel(counting(&runs));
    assert_eq!(runs.count(), 2);
    drop((early, late));
    assert_eq!(runs.count(), 2);
}

#[test]
fn dropping_the_guard_drops_the_hook_outside_the_tokens_lock() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let same = token.clone();
    let captured = OnDrop(move || same.cancel());
    drop(token.on_cancel(move || panic!("ran with {:p}", &captured)));
    assert!(token.is_cancelled());
}

#[test]
fn a_timeout_fires_hooks_while_every_task_is_blocked() {
    let _watchdog = watchdog();
    let blocked = || {
        let (sender, reason) = mpsc::channel();
        let _guard = on_cancel(move || sender.send(checkpoint()).unwrap());
        reason.recv().unwrap()
    };
    assert_eq!(
        concurrent!(timeout = Duration::from_millis(1), blocked(), blocked()),
        Err(Cancelled::TimedOut)
    );
}

#[test]
fn a_hook_runs_even_if_its_task_wakes_and_drops_the_guard_first() {
    let _watchdog = watchdog();
    let (token, first_started, runs) =
        (CancelToken::new(), Arc::new(Events::new()), Arc::new(Events::new()));
    let (started, second) = (counting(&first_started), Arc::clone(&runs));
    let _slow = token.on_cancel(move || {
        started();
        second.wait_for(1)
    });
    let guard = token.on_cancel(counting(&runs));
    thread::scope(|scope| {
        scope.spawn(|| token.cancel());
        first_started.wait_for(1);
        drop(guard);
    });
    assert_eq!(runs.count(), 1);
}

#[test]
fn a_guard_dropped_while_its_hook_runs_waits_for_it() {
    let _watchdog = watchdog();
    for _ in 0..50 {
        let (token, steps) = (CancelToken::new(), Arc::new(Events::new()));
        let hook_steps = Arc::clone(&steps);
        let guard = token.on_cancel(move || {
            hook_steps.add();
            hook_steps.wait_for(2);
            hook_steps.add();
        });
        thread::scope(|scope| {
            scope.spawn(|| token.cancel());
            steps.wait_for(1);
            steps.add();
            drop(guard);
            assert_eq!(steps.count(), 3);
        });
    }
}

#[test]
fn a_hook_may_cancel_its_token_register_on_it_and_drop_its_own_guard() {
    let _watchdog = watchdog();
    let (token, runs, own_guard) =
        (CancelToken::new(), Arc::new(Events::new()), Arc::new(Mutex::new(None)));
    let (same, nested, guard) = (token.clone(), counting(&runs), Arc::clone(&own_guard));
    *own_guard.lock().unwrap() = Some(token.on_cancel(move || {
        same.cancel();
        drop(same.on_cancel(nested));
        drop(guard.lock().unwrap().take());
    }));
    token.cancel();
    assert_eq!(runs.count(), 1);
    assert!(own_guard.lock().unwrap().is_none());
}

#[test]
fn a_slow_hook_does_not_hold_up_the_blocks_under_its_token() {
    let _watchdog = watchdog();
    let (token, started, woken) = (CancelToken::new(), Events::new(), Arc::new(Events::new()));
    let waits = Arc::clone(&woken);
    let _guard = token.on_cancel(move || waits.wait_for(1));
    let result = concurrent!(
        cancel = &token,
        {
            started.add();
            let reason = cancellation();
            woken.add();
            ok(reason)
        },
        {
            started.wait_for(1);
            token.cancel();
            Ok(())
        }
    );
    assert_eq!(result, Ok((Cancelled::Requested, ())));
}

#[test]
fn a_hooks_panic_resumes_from_its_block_whoever_cancels() {
    let _watchdog = watchdog();
    let (token, registered) = (CancelToken::new(), Events::new());
    let task = || {
        let _guard = on_cancel(|| throw("hook"));
        registered.add();
        ok(cancellation())
    };
    let sibling = || {
        registered.wait_for(1);
        fail(1)
    };
    assert_eq!(payload_of::<&str, _>(|| concurrent!(task(), sibling())), "hook");
    thread::scope(|scope| {
        scope.spawn(|| (registered.wait_for(2), token.cancel()));
        assert_eq!(payload_of::<&str, _>(|| concurrent!(cancel = &token, task())), "hook");
    });
    assert_eq!(
        payload_of::<&str, _>(|| concurrent!(timeout = Duration::from_millis(1), task())),
        "hook"
    );
}

#[test]
fn a_hooks_panic_stops_the_loops_of_its_block() {
    let _watchdog = watchdog();
    let payload: &str = payload_of(|| {
        concurrent!(
            for _ in 0..u64::MAX {
                ok(())
            },
            {
                let _guard = on_cancel(|| throw("hook"));
                CancelToken::current().cancel();
                Ok(())
            }
        )
    });
    assert_eq!(payload, "hook");
}

#[test]
fn outside_a_block_a_hooks_panic_reaches_the_canceller_after_the_other_hooks() {
    let _watchdog = watchdog();
    for token in [CancelToken::new(), concurrent!(ok(CancelToken::current())).unwrap()] {
        let runs = Arc::new(Events::new());
        let _guards = (
            token.on_cancel(|| throw(1)),
            token.on_cancel(|| throw(2)),
            token.on_cancel(counting(&runs)),
        );
        assert_eq!((payload_of::<i32, _>(|| token.cancel()), runs.count()), (1, 1));
        assert_eq!(payload_of::<i32, _>(|| token.on_cancel(|| throw(3))), 3);
    }
}

#[test]
fn a_hook_that_panics_as_its_guard_unwinds_does_not_abort() {
    let _watchdog = watchdog();
    let (token, second) = (CancelToken::new(), Arc::new(Mutex::new(None)));
    let guard = Arc::clone(&second);
    let _first = token.on_cancel(move || {
        let _guard = guard.lock().unwrap().take();
        throw("first")
    });
    *second.lock().unwrap() = Some(token.on_cancel(|| throw("second")));
    assert_eq!(payload_of::<&str, _>(|| token.cancel()), "first");
}

#[test]
fn a_second_cancel_leaves_the_hooks_to_the_first() {
    let _watchdog = watchdog();
    let (token, runs) = (CancelToken::new(), Arc::new(Events::new()));
    let (same, seen) = (token.clone(), Arc::clone(&runs));
    let _first = token.on_cancel(move || {
        same.cancel();
        assert_eq!(seen.count(), 0)
    });
    let _second = token.on_cancel(counting(&runs));
    token.cancel();
    assert_eq!(runs.count(), 1);
}

#[test]
fn a_block_with_the_same_token_as_both_parents_is_cancelled_once() {
    // If a cancellation followed every path to a block, the innermost block would have 2^40 paths.
    fn nest(depth: usize, root: &CancelToken) -> Result<(), Cancelled> {
        let parent = CancelToken::current();
        concurrent!(cancel = &parent, {
            if depth > 0 {
                return nest(depth - 1, root);
            }
            root.cancel();
            checkpoint()
        })
    }

    let _watchdog = watchdog();
    let root = CancelToken::new();
    assert_eq!(concurrent!(cancel = &root, nest(40, &root)), Err(Cancelled::Requested));
}
