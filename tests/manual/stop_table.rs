//! Reads the table "Does the loop stop?" from the reference, and runs every cell.

#[path = "../support/mod.rs"]
mod support;

use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use concurrent_block::{CancelToken, Results, concurrent};
use support::{Error, Events, HOUR, Hinted, cancellation, fail, ok, throw, watchdog};

const ITEMS: usize = 200;

/// What happens while the first item runs.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Event {
    Error,
    Panic,
    Deadline,
    TokenCancelled,
    EnclosingCancelled,
}

/// Which of the options `timeout` and `cancel` the block has.
#[derive(Clone, Copy, Debug)]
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
}

#[derive(Clone, Copy, Debug)]
struct Form {
    mode: Mode,
    has_limit: bool,
    is_bounded: bool,
}

/// The event of a row, and the blocks to which the row applies.
fn row(label: &str) -> (Event, &'static [Interruption]) {
    use Interruption::{Cancel, Neither, Timeout};
    match label {
        "A task returns an error" => (Event::Error, &[Neither, Timeout, Cancel]),
        "A task panics" => (Event::Panic, &[Neither, Timeout, Cancel]),
        "The block's `timeout` passes" => (Event::Deadline, &[Timeout]),
        "The token given to `cancel` is cancelled" => (Event::TokenCancelled, &[Cancel]),
        "An enclosing block is cancelled, and this block has `timeout` or `cancel`" => {
            (Event::EnclosingCancelled, &[Timeout, Cancel])
        }
        "An enclosing block is cancelled, and this block has neither option" => {
            (Event::EnclosingCancelled, &[Neither])
        }
        _ => panic!("no test for the row {label:?}"),
    }
}

/// The heading of the column that applies to `form`.
fn column(form: Form) -> &'static str {
    match form.mode {
        Mode::FirstError if form.has_limit => "With `limit`",
        Mode::FirstError if form.is_bounded => "No `limit`, bounded iterator",
        Mode::FirstError => "No `limit`, unbounded iterator",
        Mode::Collect => "With `on_error = collect`",
        Mode::InOrder | Mode::AsCompleted => "With a consumer",
    }
}

/// Runs a loop in which `event` happens, and returns whether the loop left any item unstarted.
fn stops(event: Event, interruption: Interruption, form: Form) -> bool {
    let (given, enclosing) = (CancelToken::new(), CancelToken::new());
    let timeout = if event == Event::Deadline { Duration::from_millis(1) } else { HOUR };
    let (started, errors_seen) = (AtomicUsize::new(0), Events::new());

    // The loop gets its second item only after the event has taken effect.
    let wait_for_event = || match event {
        Event::Error if form.mode != Mode::FirstError => errors_seen.wait_for(1),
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
            Event::Deadline => {}
            Event::TokenCancelled => given.cancel(),
            Event::EnclosingCancelled => enclosing.cancel(),
        }
        Ok(())
    };
    let read_all = |results: Results<'_, (), Error>| {
        results.filter(Result::is_err).for_each(|_| errors_seen.add());
        ok(())
    };

    macro_rules! with_mode {
        ($($options:tt)*) => {
            match form.mode {
                Mode::FirstError => _ = concurrent!($($options)* for n in items { task(n) }),
                Mode::Collect => {
                    _ = concurrent!($($options)* on_error = collect, for n in items { task(n) })
                }
                Mode::InOrder => {
                    _ = concurrent!($($options)* for n in items { task(n) }, in_order = read_all)
                }
                Mode::AsCompleted => {
                    _ = concurrent!($($options)* for n in items { task(n) }, as_completed = read_all)
                }
            }
        };
    }
    macro_rules! with_limit {
        ($($options:tt)*) => {
            if form.has_limit { with_mode!($($options)* limit = 2,) } else { with_mode!($($options)*) }
        };
    }
    let run = || match interruption {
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
fn every_cell_of_the_stop_table_holds() {
    let _watchdog = watchdog();
    let table: Vec<Vec<&str>> = include_str!("../../runtime/src/macros.rs")
        .lines()
        .skip_while(|line| !line.contains("| Does the loop stop? |"))
        .map_while(|line| line.strip_prefix("/// | ")?.strip_suffix(" |"))
        .map(|line| line.split(" | ").collect())
        .collect();
    let [headings, _rule, rows @ ..] = &table[..] else { panic!("the table is missing") };
    assert_eq!((rows.len(), headings.len()), (6, 6));

    let mut forms = Vec::new();
    for mode in [Mode::FirstError, Mode::Collect, Mode::InOrder, Mode::AsCompleted] {
        for has_limit in [false, true] {
            forms.extend([false, true].map(|is_bounded| Form { mode, has_limit, is_bounded }));
        }
    }
    for cells in rows {
        let (event, interruptions) = row(cells[0]);
        for &form in &forms {
            let cell = cells[headings.iter().position(|it| *it == column(form)).unwrap()];
            for &interruption in interruptions {
                let answer = if stops(event, interruption, form) { "Yes" } else { "No" };
                assert_eq!(answer, cell, "{event:?}, {interruption:?}, {form:?}");
            }
        }
    }
}
