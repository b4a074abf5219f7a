//! What an error does to a loop.

use std::sync::mpsc;

use crate::concurrent;
use crate::support::*;

#[test]
fn a_bounded_loop_without_limit_runs_every_item_after_an_error() {
    let _watchdog = watchdog();
    let ran = Events::new();
    let late = (0..100).inspect(|_| _ = cancellation());
    let result = concurrent!(
        fail(100),
        for n in late {
            ran.add();
            fail(n)
        }
    );
    assert_eq!((result, ran.count()), (Err(Error::Failed(100)), 100));
}

#[test]
fn an_endless_loop_stops_when_it_fails() {
    let _watchdog = watchdog();
    let result = concurrent!(for n in 0.. {
        if n == 500 { fail(n) } else { Ok(()) }
    });
    assert_eq!(result, Err(Error::Failed(500)));
}

#[test]
fn queued_work_does_not_start_after_a_failure() {
    let _watchdog = watchdog();
    let started = Events::new();
    let result = concurrent!(
        limit = 4,
        for _ in 0..100 {
            ok((started.add(), cancellation()))
        },
        {
            started.wait_for(4);
            fail(1)
        }
    );
    assert_eq!((result, started.count()), (Err(Error::Failed(1)), 4));
}

#[test]
fn a_question_mark_in_the_iterator_fails_the_entry() {
    let _watchdog = watchdog();
    let result = concurrent!(
        for n in fail(1).map(|()| 0..9)? {
            ok(n)
        },
        ok(cancellation())
    );
    assert_eq!(result, Err(Error::Failed(1)));
}

#[test]
fn a_failed_consumer_frees_the_producer_and_its_error_is_returned() {
    let _watchdog = watchdog();
    for limit in [1, 2, 8].repeat(20) {
        let (sender, numbers) = mpsc::sync_channel(0);
        let result = concurrent!(
            limit = limit,
            move || (0..).try_for_each(|n| sender.send(n).or(fail(0))),
            for n in numbers {
                if n == 7 { fail(n) } else { Ok(()) }
            },
        );
        assert_eq!(result, Err(Error::Failed(7)));
    }
}

#[test]
fn a_stopped_loop_drops_its_iterator_while_all_its_threads_are_busy() {
    let _watchdog = watchdog();
    let (started, dropped) = (Events::new(), Events::new());
    let result = concurrent!(
        limit = 2,
        for _ in on_drop(0.., || dropped.add()) {
            ok((started.add(), dropped.wait_for(1)))
        },
        {
            started.wait_for(2);
            fail(1)
        },
    );
    assert_eq!((result, started.count()), (Err(Error::Failed(1)), 2));
}
