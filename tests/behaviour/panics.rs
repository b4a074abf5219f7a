use std::sync::Barrier;

use concurrent_block::{Cancelled, checkpoint};

use crate::support::*;
use crate::{concurrent, race};

/// Counts its drop, and then panics.
struct Bomb<'a>(&'a Events);

impl Drop for Bomb<'_> {
    fn drop(&mut self) {
        self.0.add();
        throw("bomb")
    }
}

fn panics(payload: &'static str) -> Result<(), Error> {
    throw(payload)
}

#[test]
fn a_panic_wakes_the_siblings_and_resumes_unchanged_after_the_join() {
    let _watchdog = watchdog();
    for culprit in 0..3 {
        let woken = Events::new();
        let task = |id: usize| {
            if id == culprit {
                return throw(Error::Failed(id));
            }
            assert_eq!(cancellation(), Cancelled::SiblingFailed);
            woken.add();
            ok(())
        };
        let payload: Error = payload_of(|| concurrent!(task(0), task(1), task(2)));
        assert_eq!((payload, woken.count()), (Error::Failed(culprit), 2));
    }
}

#[test]
fn the_first_panic_outranks_later_ones_errors_and_winners() {
    let _watchdog = watchdog();
    let later = || {
        cancellation();
        panics("later")
    };
    assert_eq!(payload_of::<&str, _>(|| concurrent!(later(), panics("first"))), "first");
    assert_eq!(payload_of::<&str, _>(|| concurrent!(fail(1), later())), "later");
    assert_eq!(payload_of::<&str, _>(|| race!(ok(()), later())), "later");
}

#[test]
fn a_panic_stops_even_a_loop_that_errors_would_not() {
    let _watchdog = watchdog();
    let mut items = 0..100;
    let payload: &str = payload_of(|| {
        concurrent!(
            on_error = collect,
            panics("stop"),
            for n in items.by_ref().inspect(|_| _ = cancellation()) {
                ok(n)
            }
        )
    });
    assert_eq!(payload, "stop");
    assert!(items.start <= 1, "{items:?}");
}

#[test]
fn a_losing_error_that_panics_in_drop_is_a_panic_of_the_block() {
    let _watchdog = watchdog();
    let drops = Events::new();
    let payload: &str = payload_of(|| {
        concurrent!(
            for _ in 0..5 {
                Err::<(), _>(Bomb(&drops))
            },
            Err::<(), _>(Bomb(&drops))
        )
    });
    assert_eq!(payload, "bomb");
    assert!(drops.count() >= 2);
}

#[test]
fn everything_left_over_is_dropped_once_though_each_drop_panics() {
    let _watchdog = watchdog();
    let drops = Events::new();
    let value = || ok(Bomb(&drops));
    let payload: &str = payload_of(|| {
        concurrent!(
            value(),
            value(),
            for _ in 0..3 {
                value()
            },
            fail(1)
        )
    });
    assert_eq!((payload, drops.count()), ("bomb", 5));

    let (drops, all) = (Events::new(), Barrier::new(7));
    let task = |n| {
        all.wait();
        match n {
            0..3 => Ok(Bomb(&drops)),
            3..6 => Err(Bomb(&drops)),
            _ => throw("task"),
        }
    };
    let payload: &str = payload_of(|| {
        concurrent!(
            on_error = collect,
            for n in 0..7 {
                task(n)
            }
        )
    });
    assert_eq!((payload, drops.count()), ("task", 6));
    payload_of::<&str, _>(|| {
        race!(for n in 0..7 {
            task(n)
        })
    });
    assert_eq!(drops.count(), 12);
}

#[test]
fn a_race_whose_losing_error_panics_in_drop_drops_its_winner() {
    let _watchdog = watchdog();
    let drops = Events::new();
    let payload: &str =
        payload_of(|| race!(Ok(Bomb(&drops)), Err(Bomb(&drops)), Err(Bomb(&drops))));
    assert_eq!((payload, drops.count()), ("bomb", 3));
}

#[test]
fn a_losing_payload_may_panic_in_drop_without_end() {
    struct Endless;
    impl Drop for Endless {
        fn drop(&mut self) {
            throw(Endless)
        }
    }
    let _watchdog = watchdog();
    let later = || {
        cancellation();
        throw::<Result<(), Error>>(Endless)
    };
    assert_eq!(payload_of::<&str, _>(|| concurrent!(later(), later(), panics("first"))), "first");
}

#[test]
fn a_conversion_that_panics_is_a_panic_of_the_block() {
    struct Never;
    impl<T: Copy> From<T> for Never {
        fn from(_: T) -> Self {
            throw("from")
        }
    }
    let _watchdog = watchdog();
    assert_eq!(payload_of::<&str, _>(|| concurrent!(error = Never, Err::<(), u8>(1))), "from");
    let now = std::time::Duration::ZERO;
    assert_eq!(payload_of::<&str, _>(|| concurrent!(error = Never, timeout = now, Ok(()))), "from");
}

#[test]
fn a_losing_error_is_dropped_outside_the_slots_lock() {
    let _watchdog = watchdog();
    // Each loser's destructor waits for the other's.
    let both = Barrier::new(2);
    let error = |loses: bool| {
        if loses {
            cancellation();
        }
        let both = &both;
        Err::<(), _>((
            loses,
            OnDrop(move || {
                if loses {
                    both.wait();
                }
            }),
        ))
    };
    assert!(matches!(concurrent!(error(true), error(true), error(false)), Err((false, _))));
}

#[test]
fn a_block_works_in_a_destructor_during_unwinding() {
    let _watchdog = watchdog();
    let mut seen = None;
    let payload: &str = payload_of(|| {
        let _cleanup = OnDrop(|| {
            let inner: &str = payload_of(|| concurrent!(panics("inner"), ok(())));
            seen = Some((
                inner,
                concurrent!(
                    ok(0),
                    for n in 1..3 {
                        ok(n)
                    }
                ),
                concurrent!(ok(()), fail(1)),
            ));
        });
        panics("outer")
    });
    assert_eq!(payload, "outer");
    assert_eq!(seen, Some(("inner", Ok((0, vec![1, 2])), Err(Error::Failed(1)))));
    assert_eq!(checkpoint(), Ok(()));
}
