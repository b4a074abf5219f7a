//! Tokens, and the reasons that they give.

use std::io;
use std::time::Duration;

use concurrent_block::Cancelled::{RaceWon, Requested, SiblingFailed, TimedOut};
use concurrent_block::{CancelToken, Cancelled, checkpoint, is_cancelled, sleep};

use crate::support::*;
use crate::{concurrent, race};

const SOON: Duration = Duration::from_millis(1);

#[test]
fn cancelled_is_never_returned_in_place_of_its_cause() {
    let _watchdog = watchdog();
    let sleeper = || Err::<(), Error>(cancellation().into());
    let poller = || loop {
        checkpoint()?;
        std::thread::yield_now();
    };
    for round in 0..1000 {
        let result: Result<((), (), ()), _> = concurrent!(sleeper(), poller(), fail(round));
        assert_eq!(result, Err(Error::Failed(round)));
    }
}

#[test]
fn a_task_can_tell_why_it_was_cancelled() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let mut seen = Vec::new();
    let mut watch = || {
        seen.push((cancellation(), is_cancelled()));
        ok(())
    };
    assert!(concurrent!(watch(), fail(1)).is_err());
    assert!(concurrent!(timeout = SOON, watch()).is_ok());
    assert!(
        concurrent!(cancel = &token, watch(), {
            token.cancel();
            ok(())
        })
        .is_ok()
    );
    assert!(race!(watch(), ok(())).is_ok());
    assert_eq!(seen, [SiblingFailed, TimedOut, Requested, RaceWon].map(|reason| (reason, true)));
}

#[test]
fn the_first_reason_stays() {
    let _watchdog = watchdog();
    let (token, mut reason) = (CancelToken::new(), Ok(()));
    let result = concurrent!(cancel = &token, fail(1), {
        cancellation();
        token.cancel();
        reason = checkpoint();
        Ok(())
    });
    assert_eq!((result, reason), (Err(Error::Failed(1)), Err(SiblingFailed)));
}

#[test]
fn the_callers_token_outlives_every_kind_of_block() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    assert!(concurrent!(cancel = &token, ok(())).is_ok());
    assert!(concurrent!(cancel = &token, fail(1)).is_err());
    assert!(concurrent!(cancel = &token, timeout = SOON, sleep(HOUR)).is_err());
    assert!(
        concurrent!(cancel = &token, {
            CancelToken::current().cancel();
            ok(())
        })
        .is_ok()
    );
    assert!(race!(cancel = &token, ok(())).is_ok());
    payload_of::<(), _>(|| concurrent!(cancel = &token, throw::<Result<(), Error>>(())));
    assert_eq!(token.checkpoint(), Ok(()));
}

#[test]
fn outside_any_block_nothing_is_cancelled() {
    let _watchdog = watchdog();
    assert!(concurrent!(fail(1)).is_err());
    CancelToken::current().cancel();
    assert_eq!((is_cancelled(), checkpoint()), (false, Ok(())));
}

#[test]
fn a_reason_displays_and_converts_to_an_io_error_that_is_not_retried() {
    for (reason, kind, text) in [
        (TimedOut, io::ErrorKind::TimedOut, "timed out"),
        (SiblingFailed, io::ErrorKind::Other, "cancelled because another task failed"),
        (Requested, io::ErrorKind::Other, "cancelled on request"),
        (RaceWon, io::ErrorKind::Other, "cancelled because another task won the race"),
    ] {
        let error = io::Error::from(reason);
        assert_eq!((error.kind(), error.to_string().as_str()), (kind, text));
        assert_eq!(error.downcast::<Cancelled>().ok(), Some(reason));
    }
    assert_eq!(format!("{:?}", CancelToken::new()), "CancelToken { cancelled: None }");
}
