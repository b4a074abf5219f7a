use concurrent_block::{CancelToken, Cancelled, Errors, checkpoint};

use crate::concurrent;
use crate::support::*;

pub fn places<E>(errors: Errors<E>) -> Vec<(usize, Option<usize>, E)> {
    errors.into_iter().map(|failure| (failure.entry, failure.item, failure.error)).collect()
}

#[test]
fn an_error_cancels_nothing_and_stops_no_loop() {
    let _watchdog = watchdog();
    let errors = concurrent!(
        on_error = collect,
        limit = 1,
        for n in Hinted(0..50, (0, None)) {
            checkpoint()?;
            fail(n)
        }
    );
    let expected: Vec<_> = (0..50).map(|n| (0, Some(n), Error::Failed(n))).collect();
    assert_eq!(places(errors.unwrap_err()), expected);
}

#[test]
fn the_caller_can_tell_which_tasks_failed_in_source_order() {
    let _watchdog = watchdog();
    let done = Events::new();
    let in_turn = |turn| (done.wait_for(turn), done.add(), fail(turn)).2;
    let line = line!();
    let result = concurrent!(
        in_turn(2),
        on_error = collect,
        ok(()),
        for turn in [1, 0] {
            in_turn(turn)
        },
        for () in [fail(9)?] {
            ok(())
        },
    );
    let errors = result.unwrap_err();
    let locations: Vec<_> = errors
        .iter()
        .map(|it| (it.location.file(), it.location.line() - line, it.location.column()))
        .collect();
    assert_eq!(locations, [2, 5, 5, 8].map(|line| (file!(), line, 9)));
    let failed = Error::Failed;
    assert_eq!(
        places(errors),
        [
            (0, None, failed(2)),
            (2, Some(0), failed(1)),
            (2, Some(1), failed(0)),
            (3, None, failed(9))
        ]
    );
}

#[test]
fn a_location_is_the_entrys_even_in_a_function_that_tracks_its_caller() {
    #[track_caller]
    fn tracked() -> (u32, Errors<Error>) {
        (line!(), concurrent!(on_error = collect, fail(1)).unwrap_err())
    }
    let (line, errors) = tracked();
    assert_eq!(errors.iter().next().unwrap().location.line(), line);
}

#[test]
fn a_success_after_the_last_failure_changes_nothing() {
    let _watchdog = watchdog();
    let result = concurrent!(
        on_error = collect,
        limit = 1,
        for n in 0..3 {
            if n == 1 { fail(n) } else { Ok(()) }
        }
    );
    assert_eq!(places(result.unwrap_err()), [(0, Some(1), Error::Failed(1))]);
    assert_eq!(
        concurrent!(
            on_error = collect,
            ok(1),
            for n in 0..2 {
                ok(n)
            }
        )
        .unwrap(),
        (1, vec![0, 1])
    );
    assert_eq!(concurrent!(on_error = cancel, fail(1)), Err(Error::Failed(1)));
}

#[test]
fn skipped_work_is_listed_once_at_the_first_place_skipped() {
    let _watchdog = watchdog();
    let (token, requested) = (CancelToken::new(), || Error::from(Cancelled::Requested));
    let result = concurrent!(
        on_error = collect,
        cancel = &token,
        limit = 1,
        for n in 0..9 {
            if n == 0 {
                fail(n)
            } else {
                token.cancel();
                ok(())
            }
        },
        for _ in 0.. {
            ok(())
        },
    );
    assert_eq!(
        places(result.unwrap_err()),
        [(0, Some(0), Error::Failed(0)), (0, Some(2), requested())]
    );
    let result = concurrent!(on_error = collect, cancel = &token, ok(1), ok(2));
    assert_eq!(places(result.unwrap_err()), [(0, None, requested())]);
}

#[test]
fn errors_display_their_count_and_the_first_ten() {
    let _watchdog = watchdog();
    for (count, head, tail) in [
        (1, "1 task failed:", ""),
        (10, "10 tasks failed:", ""),
        (13, "13 tasks failed:", "\n  and 3 more"),
    ] {
        let errors = concurrent!(
            on_error = collect,
            for n in 0..count {
                Err::<(), _>(n * 2)
            }
        )
        .unwrap_err();
        let at = (&errors).into_iter().next().unwrap().location;
        let lines: String =
            (0..count.min(10)).map(|n| format!("\n  {at}, item {n}: {}", n * 2)).collect();
        assert_eq!((errors.len(), errors.is_empty()), (count, false));
        assert_eq!(errors.to_string(), format!("{head}{lines}{tail}"));
    }
}

#[test]
fn the_further_lines_of_an_error_are_indented_under_it() {
    let _watchdog = watchdog();
    for (message, shown) in [
        ("bad type\n --> a.c:1\n  | int", "bad type\n     --> a.c:1\n      | int"),
        ("one\n\ntwo", "one\n\n    two"),
        ("one\r\ntwo", "one\r\n    two"),
        ("\nlate", "\n    late"),
        ("one line\n", "one line\n"),
        ("", ""),
    ] {
        let errors = crate::race!(Err::<(), _>(message), Err("next")).unwrap_err();
        let [first, next] = [0, 1].map(|n| errors.iter().nth(n).unwrap());
        let expected = format!("2 tasks failed:\n  {}: {shown}\n  {next}", first.location);
        assert_eq!(errors.to_string(), expected);
        assert_eq!(first.to_string(), format!("{}: {message}", first.location));
        assert_eq!(format!("{errors:?}"), format!("Errors {{ failures: [{first:?}, {next:?}] }}"));
    }
}

#[test]
fn lists_within_lists_are_indented_at_any_depth() {
    let _watchdog = watchdog();
    let inner = || {
        concurrent!(
            on_error = collect,
            for _ in 0..11 {
                Err::<(), _>("a\nb")
            }
        )
    };
    let middle = || concurrent!(on_error = collect, inner());
    let outer = concurrent!(on_error = collect, middle(), middle()).unwrap_err().to_string();
    let depths: Vec<_> = outer.lines().map(|line| line.len() - line.trim_start().len()).collect();
    // Two headings, ten errors of two lines, and "and 1 more".
    let branch = [&[2, 6][..], &[10, 12].repeat(10), &[10]].concat();
    assert_eq!(depths, [&[0][..], &branch, &branch].concat(), "{outer}");
}

#[test]
fn errors_of_anyhow_convert_into_anyhow() {
    fn run() -> anyhow::Result<()> {
        concurrent!(on_error = collect, Err(anyhow::anyhow!("disk").context("saving")))?
    }
    let _watchdog = watchdog();
    let errors = run().unwrap_err().downcast::<Errors<anyhow::Error>>().unwrap();
    assert!(format!("{errors:#}").ends_with(": saving: disk"), "{errors:#}");
}

#[test]
fn errors_show_their_causes_however_they_are_printed() {
    let _watchdog = watchdog();
    let load = || Err::<(), _>(anyhow::anyhow!("No such file").context("loading settings"));
    let collected = concurrent!(on_error = collect, load()).unwrap_err();
    for errors in [collected, crate::race!(load()).unwrap_err()] {
        let (one, all) = (errors.iter().next().unwrap().to_string(), errors.to_string());
        let outer = anyhow::Error::new(errors);
        for text in [one, all, format!("{outer}"), format!("{outer:#}"), format!("{outer:?}")] {
            assert!(text.contains(": loading settings: No such file"), "{text}");
        }
    }
}
