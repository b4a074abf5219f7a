//! Checks the reference's three rules for when a loop stops, with every combination of an event and
//! a block's options.

#[path = "../support/mod.rs"]
mod support;

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use concurrent_block::{CancelToken, Cancelled, Results, concurrent};
use support::{Error, Events, HOUR, Hinted, cancellation, fail, ok, throw, watchdog};

const ITEMS: usize = 200;

/// What happens before the loop takes its second item.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Error,
    Panic,
    ConsumerReturns,
    Deadline,
    GivenTokenCancelled,
    EnclosingCancelled,
    OwnTokenCancelled,
}

const EVENTS: [Event; 7] = [
    Event::Error,
    Event::Panic,
    Event::ConsumerReturns,
    Event::Deadline,
    Event::GivenTokenCancelled,
    Event::EnclosingCancelled,
    Event::OwnTokenCancelled,
];

/// Which of the options `timeout` and `cancel` the block has.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Interruption {
    Neither,
    Timeout,
    Cancel,
}

/// What the block does with its results.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    FirstError,
    Collect,
    InOrder,
    AsCompleted,
    InOrderWithCancel,
    AsCompletedWithCancel,
}

const MODES: [Mode; 6] = [
    Mode::FirstError,
    Mode::Collect,
    Mode::InOrder,
    Mode::AsCompleted,
    Mode::InOrderWithCancel,
    Mode::AsCompletedWithCancel,
];

impl Mode {
    fn has_consumer(self) -> bool {
        !matches!(self, Self::FirstError | Self::Collect)
    }

    fn cancels_on_error(self) -> bool {
        matches!(self, Self::FirstError | Self::InOrderWithCancel | Self::AsCompletedWithCancel)
    }
}

/// The options of a block, and the kind of its iterator.
#[derive(Clone, Copy, Debug)]
struct Form {
    mode: Mode,
    interruption: Interruption,
    has_limit: bool,
    is_bounded: bool,
}

fn every_form() -> Vec<Form> {
    let mut forms = Vec::new();
    for mode in MODES {
        for interruption in [Interruption::Neither, Interruption::Timeout, Interruption::Cancel] {
            for has_limit in [false, true] {
                for is_bounded in [false, true] {
                    forms.push(Form { mode, interruption, has_limit, is_bounded });
                }
            }
        }
    }
    forms
}

fn can_happen(event: Event, form: Form) -> bool {
    match event {
        Event::ConsumerReturns => form.mode.has_consumer(),
        Event::Deadline => form.interruption == Interruption::Timeout,
        Event::GivenTokenCancelled => form.interruption == Interruption::Cancel,
        _ => true,
    }
}

/// What the rules say.
fn should_stop(event: Event, form: Form) -> bool {
    let Form { mode, interruption, has_limit, is_bounded } = form;
    match event {
        Event::Panic | Event::ConsumerReturns => true,
        Event::Error => {
            mode.cancels_on_error() && (!is_bounded || has_limit || mode.has_consumer())
        }
        Event::Deadline
        | Event::GivenTokenCancelled
        | Event::EnclosingCancelled
        | Event::OwnTokenCancelled => {
            interruption != Interruption::Neither
                || (mode.has_consumer() && mode.cancels_on_error())
        }
    }
}

/// Runs a loop in which `event` happens, and returns whether the loop left any item unstarted.
fn stops(event: Event, form: Form) -> bool {
    let (given, enclosing) = (CancelToken::new(), CancelToken::new());
    let timeout = if event == Event::Deadline { Duration::from_millis(1) } else { HOUR };
    let (started, errors_seen) = (AtomicUsize::new(0), Events::new());

    // The loop gets its second item only after the event has taken effect.
    let wait_for_event = || match event {
        Event::Error if !form.mode.cancels_on_error() => errors_seen.wait_for(1),
        _ => _ = cancellation(),
    };
    let items = (0..ITEMS).inspect(|&item| {
        if item == 1 {
            wait_for_event();
        }
    });
    let items = Hinted(items, (0, form.is_bounded.then_some(ITEMS)));

    let task = |item: usize| {
        started.fetch_add(1, SeqCst);
        match event {
            _ if item > 0 => {}
            Event::Error => {
                // A block that collects errors gives no sign of having stored this error.
                if form.mode == Mode::Collect {
                    errors_seen.add();
                }
                return fail(item);
            }
            Event::Panic => throw("the event"),
            Event::ConsumerReturns | Event::Deadline => {}
            Event::GivenTokenCancelled => given.cancel(),
            Event::EnclosingCancelled => enclosing.cancel(),
            Event::OwnTokenCancelled => CancelToken::current().cancel(),
        }
        Ok(())
    };
    let consumer = |results: Results<'_, (), Error>| {
        if event != Event::ConsumerReturns {
            results.filter(Result::is_err).for_each(|_| errors_seen.add());
        }
        ok(())
    };

    macro_rules! block {
        ($($options:tt)*) => {
            _ = concurrent!($($options)* for n in items { task(n) })
        };
    }
    macro_rules! with_mode {
        ($($options:tt)*) => {
            match form.mode {
                Mode::FirstError => block!($($options)*),
                Mode::Collect => block!($($options)* on_error = collect,),
                Mode::InOrder => block!($($options)* in_order = consumer,),
                Mode::AsCompleted => block!($($options)* as_completed = consumer,),
                Mode::InOrderWithCancel => {
                    block!($($options)* on_error = cancel, in_order = consumer,)
                }
                Mode::AsCompletedWithCancel => {
                    block!($($options)* on_error = cancel, as_completed = consumer,)
                }
            }
        };
    }
    macro_rules! with_limit {
        ($($options:tt)*) => {
            if form.has_limit { with_mode!($($options)* limit = 2,) } else { with_mode!($($options)*) }
        };
    }
    let run = || match form.interruption {
        Interruption::Neither => with_limit!(),
        Interruption::Timeout => with_limit!(timeout = timeout,),
        Interruption::Cancel => with_limit!(cancel = &given,),
    };
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| {
        concurrent!(cancel = &enclosing, {
            run();
            ok(())
        })
    }));
    assert_eq!(outcome.is_err(), event == Event::Panic);
    started.into_inner() < ITEMS
}

#[test]
fn every_loop_follows_the_three_rules() {
    let _watchdog = watchdog();
    for event in EVENTS {
        for form in every_form().into_iter().filter(|&form| can_happen(event, form)) {
            assert_eq!(stops(event, form), should_stop(event, form), "{event:?}, {form:?}");
        }
    }
}

#[test]
fn a_task_that_cancels_its_own_block_fails_the_block_only_if_items_are_skipped() {
    let cancel_own_block = |item: usize| {
        CancelToken::current().cancel();
        ok(item)
    };

    let complete = concurrent!(
        limit = 1,
        for n in 0..ITEMS {
            cancel_own_block(n)
        }
    );
    assert_eq!(complete, Ok((0..ITEMS).collect()));

    let stopped = concurrent!(
        limit = 1,
        timeout = HOUR,
        for n in 0..ITEMS {
            cancel_own_block(n)
        }
    );
    assert_eq!(stopped, Err(Error::Cancelled(Cancelled::Requested)));
}
