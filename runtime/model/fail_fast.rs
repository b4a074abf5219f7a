use super::*;
use crate::concurrent;

#[test]
fn when_the_consumers_success_races_an_items_failure_the_block_returns_one_of_the_two() {
    model(|| {
        let dropped = Count::default();
        let result = concurrent!(
            on_error = cancel,
            limit = 1,
            for _ in 0..2 {
                fail()
            },
            in_order = |_| Ok(Endless(&dropped))
        );
        assert!(matches!(result, Ok(_) | Err(Error::Cause)));
        assert_eq!(*lock(&dropped.0), usize::from(result.is_err()));
    });
}

#[test]
fn an_error_that_the_consumers_success_causes_is_dropped() {
    model(|| {
        let result = concurrent!(
            on_error = cancel,
            for _ in 0..1 {
                until_cancelled()
            },
            in_order = |_| ok()
        );
        assert_eq!(result, Ok(()));
    });
}

#[test]
fn after_a_failure_the_results_end_in_the_reason_and_the_block_returns_the_cause() {
    model_with(2, || {
        let result = concurrent!(
            on_error = cancel,
            limit = 2,
            for n in 0..2 {
                if n == 0 { ok() } else { fail() }
            },
            as_completed = |all| {
                let seen = Vec::from_iter(all);
                assert!(matches!(
                    seen[..],
                    [Err(Error::Reaction)] | [Ok(()), Err(Error::Reaction)]
                ));
                ok()
            }
        );
        assert_eq!(result, Err(Error::Cause));
    });
}
