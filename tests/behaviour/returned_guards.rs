//! A task or a consumer returns the guard of a hook in its value.

use std::iter;
use std::sync::{Arc, Barrier};
use std::time::Duration;

use concurrent_block::{CancelHook, CancelToken, Cancelled, on_cancel};

use crate::support::*;
use crate::{concurrent, race};

/// A value that its hook shuts down.
struct Response {
    shutdowns: Arc<Events>,
    guard: CancelHook,
}

impl Response {
    fn open() -> Self {
        let shutdowns = Arc::new(Events::new());
        let of_hook = Arc::clone(&shutdowns);
        Self { shutdowns, guard: on_cancel(move || of_hook.add()) }
    }

    /// Blocks until the hook has run.
    fn read(&self) {
        self.shutdowns.wait_for(1);
    }

    #[track_caller]
    fn assert_intact(self) {
        drop(self.guard);
        assert_eq!(self.shutdowns.count(), 0);
    }
}

#[test]
fn winning_interrupts_the_running_losers_and_spares_the_winner() {
    let _watchdog = watchdog();
    let opened = Barrier::new(3);
    let winner = race!(for n in 0..3 {
        let response = Response::open();
        opened.wait();
        if n != 1 {
            response.read();
        }
        ok(response)
    });
    winner.ok().unwrap().assert_intact();
}

#[test]
fn the_winner_is_spared_when_several_tasks_succeed_at_once() {
    let _watchdog = watchdog();
    for _ in 0..300 {
        let opened = Barrier::new(3);
        let open = || {
            let response = Response::open();
            opened.wait();
            ok(response)
        };
        race!(open(), open(), open()).ok().unwrap().assert_intact();
    }
}

#[test]
fn a_cancellation_after_the_win_spares_the_winner_too() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let winner = race!(cancel = &token, ok(Response::open()), {
        cancellation();
        token.cancel();
        Err(Error::Failed(1))
    });
    winner.ok().unwrap().assert_intact();
}

#[test]
fn a_consumers_first_match_and_its_own_guard_are_spared() {
    let _watchdog = watchdog();
    let open = |n| {
        let response = Response::open();
        if n > 2 {
            response.read();
        }
        ok(response)
    };
    macro_rules! check {
        ($($options:tt)*) => {
            let (found, own) = concurrent!(
                $($options)*
                limit = 2,
                for n in 0.. { open(n) },
                in_order = |mut all| ok((all.nth(2).unwrap()?, Response::open()))
            )
            .unwrap();
            found.assert_intact();
            own.assert_intact();
        };
    }
    check!();
    check!(on_error = cancel,);
}

#[test]
fn winning_interrupts_an_iterator_whose_hook_is_older_than_the_winning_task() {
    let _watchdog = watchdog();
    let reading = Events::new();
    let input = iter::once_with(Response::open).flat_map(|response| {
        let reading = &reading;
        iter::once(()).chain(iter::from_fn(move || {
            reading.add();
            response.read();
            None
        }))
    });
    let winner = race!(for () in input {
        reading.wait_for(1);
        ok(Response::open())
    });
    winner.ok().unwrap().assert_intact();
}

/// Reads the first of `count` responses in a consumer, after `opened`. The second item fails.
fn read_in_a_later_stage(count: usize, opened: impl Fn()) -> Result<(), Error> {
    let received = Events::new();
    concurrent!(
        on_error = cancel,
        for n in 0..count {
            if n == 1 {
                received.wait_for(1);
                fail(n)?;
            }
            ok(Response::open())
        },
        in_order = |mut responses| {
            let response = responses.next().unwrap()?;
            received.add();
            opened();
            response.read();
            Err(cancellation().into())
        }
    )
}

#[test]
fn an_error_or_a_deadline_runs_the_hook_of_a_value_that_a_later_stage_is_using() {
    let _watchdog = watchdog();
    assert_eq!(read_in_a_later_stage(2, || ()), Err(Error::Failed(1)));
    let timed = concurrent!(timeout = Duration::from_millis(20), read_in_a_later_stage(1, || ()));
    assert_eq!(timed, Err(Cancelled::TimedOut.into()));
}

#[test]
fn winning_runs_the_hook_of_a_value_that_a_losers_pipeline_is_using() {
    let _watchdog = watchdog();
    let opened = Events::new();
    let winner = race!(read_in_a_later_stage(1, || opened.add()), {
        opened.wait_for(1);
        ok(())
    });
    assert!(winner.is_ok());
}
