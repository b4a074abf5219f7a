use std::time::Duration;

use concurrent_block::{Cancelled, checkpoint};

use super::collect::places;
use crate::race;
use crate::support::*;

#[test]
fn the_first_success_in_time_wins_and_cancels_the_rest() {
    let _watchdog = watchdog();
    for winner in 0..4 {
        let task = |id| {
            if id != winner {
                assert_eq!(cancellation(), Cancelled::RaceWon);
            }
            ok(id)
        };
        assert_eq!(
            race!(
                task(0),
                task(1),
                for id in 2..4 {
                    task(id)
                }
            )
            .unwrap(),
            winner
        );
    }
}

#[test]
fn errors_cancel_nothing_and_a_win_stops_every_loop() {
    let _watchdog = watchdog();
    let mut items = 0..100;
    let winner = race!(
        limit = 1,
        for n in &mut items {
            checkpoint()?;
            if n < 5 { Err(Error::Failed(n)) } else { Ok(n) }
        }
    );
    assert_eq!((winner.unwrap(), items), (5, 6..100));
    assert_eq!(
        race!(
            for _ in 0..u64::MAX {
                Err(())
            },
            Ok(1)
        )
        .unwrap(),
        1
    );
}

#[test]
fn a_race_that_nobody_wins_lists_every_error() {
    let _watchdog = watchdog();
    let errors = race!(
        fail(7),
        for n in 0..2 {
            fail(n)
        }
    )
    .unwrap_err();
    assert_eq!(
        places(errors),
        [
            (0, None, Error::Failed(7)),
            (1, Some(0), Error::Failed(0)),
            (1, Some(1), Error::Failed(1))
        ]
    );
}

#[test]
fn errors_are_empty_only_if_there_was_no_task() {
    let _watchdog = watchdog();
    let errors = race!(for n in 0..0 {
        Err::<(), _>(n)
    })
    .unwrap_err();
    assert_eq!(errors.to_string(), "0 tasks failed: there was none to run");
    let errors = race!(timeout = Duration::ZERO, ok(1)).unwrap_err();
    assert_eq!(places(errors), [(0, None, Cancelled::TimedOut.into())]);
}

#[test]
fn a_success_after_the_deadline_still_wins() {
    let _watchdog = watchdog();
    let winner = race!(
        timeout = Duration::from_millis(1),
        limit = 1,
        ok(cancellation()),
        for _ in 0.. {
            Err(cancellation().into())
        }
    );
    assert_eq!(winner.unwrap(), Cancelled::TimedOut);
}
