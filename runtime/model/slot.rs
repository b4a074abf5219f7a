use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use super::*;
use crate::{checkpoint, concurrent, race};

#[test]
fn an_error_is_stored_before_a_sleeper_or_a_poller_reacts() {
    model(|| {
        assert_eq!(concurrent!(until_cancelled(), fail(), Ok(checkpoint()?)), Err(Error::Cause))
    });
}

#[test]
fn an_error_is_stored_before_the_iterator_is_dropped() {
    model(|| {
        let dropped = Count::default();
        let producer = || dropped.wait_for(1).and(Err::<(), _>(Error::Reaction));
        assert_eq!(
            concurrent!(
                limit = 1,
                producer(),
                for () in Endless(&dropped) {
                    fail()
                }
            ),
            Err(Error::Cause)
        );
    });
}

#[test]
fn a_thread_whose_error_lost_takes_no_further_item() {
    model(|| {
        let ran = AtomicUsize::new(0);
        let result = concurrent!(
            limit = 1,
            fail(),
            for _ in 0..2 {
                ran.fetch_add(1, SeqCst);
                fail()
            }
        );
        assert!(result.is_err() && ran.into_inner() <= 1);
    });
}

#[test]
fn a_winner_is_stored_before_the_losers_react() {
    model(|| {
        assert_eq!(race!(Ok(until_cancelled().is_ok()), Ok::<_, Error>(true)).ok(), Some(true))
    });
}

#[test]
fn the_last_entry_wakes_the_timer() {
    model(|| assert_eq!(concurrent!(timeout = Duration::MAX, ok(), ok()), Ok(((), ()))));
}

#[test]
fn a_deadline_gives_all_the_values_or_an_error() {
    model(|| {
        let ran = AtomicUsize::new(0);
        let result = concurrent!(
            timeout = Duration::from_secs(60),
            limit = 1,
            for n in 0..2 {
                ran.fetch_add(1, SeqCst);
                Ok(n)
            }
        );
        assert_eq!(
            result,
            if ran.into_inner() == 2 { Ok(vec![0, 1]) } else { Err(Error::Reaction) }
        );
    });
}
