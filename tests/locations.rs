//! Checks that the spans of the expansion do not move the source locations that a program sees.

use std::panic::Location;

use concurrent_block::concurrent;

/// Asserts that this file has `code` at `location`.
#[track_caller]
fn assert_points_at(location: &Location<'_>, code: &str) {
    assert_eq!(location.file(), file!());
    let line = include_str!("locations.rs").lines().nth(location.line() as usize - 1).unwrap();
    let found = &line[location.column() as usize - 1..];
    assert!(found.starts_with(code), "expected `{code}`, found `{found}`");
}

fn fail(n: u8) -> Result<u8, u8> {
    Err(n)
}

#[track_caller]
fn here() -> Result<&'static Location<'static>, u8> {
    Ok(Location::caller())
}

#[test]
fn a_failure_points_at_the_start_of_its_entry() {
    let result = concurrent!(
        on_error = collect,
        fail(0),
        { Ok(fail(1)? + 1) },
        (fail)(2),
        move || fail(3),
        for n in [4] {
            fail(n)
        },
    );
    let errors = result.unwrap_err();
    let starts = ["fail(0)", "{ Ok(", "(fail)", "move ||", "for n"];
    assert_eq!(errors.len(), starts.len());
    for (failure, start) in errors.iter().zip(starts) {
        assert_points_at(failure.location, start);
    }
}

#[test]
fn a_call_in_a_rewritten_task_keeps_its_location() {
    let result = concurrent!(Ok(here()?), Ok(std::convert::identity(here())?));
    let (operand, argument) = result.unwrap();
    assert_points_at(operand, "here()?), Ok(");
    assert_points_at(argument, "here())?));");
}

#[test]
fn the_last_call_of_an_entry_keeps_its_location() {
    /// Looks like a collection, but its `map` returns a `Result`.
    struct Query;
    impl Query {
        fn iter(self) -> Self {
            self
        }

        #[track_caller]
        fn map(self, _: u8) -> Result<&'static Location<'static>, u8> {
            Ok(Location::caller())
        }
    }
    let (mapped, bare) = concurrent!(Query.iter().map(1), || here()).unwrap();
    assert_points_at(mapped, "map(1), ||");
    assert_points_at(bare, "here()).unwrap");
}
