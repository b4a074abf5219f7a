//! The deadlines here pass at once. The timer still fires only when loom chooses to run its thread,
//! so `time_left` is tried before, during and after the cancellation.

use super::*;
use crate::{CancelToken, concurrent, time_left};

const AT_ONCE: Duration = Duration::from_nanos(1);

/// Calls `time_left` until the real clock has passed the deadline, which takes one call unless the
/// clock is coarse.
fn until_timed_out(time_left: impl Fn() -> Result<Option<Duration>, Cancelled>) {
    while time_left() != Err(Cancelled::TimedOut) {}
}

#[test]
fn when_time_left_reports_the_deadline_every_block_inside_its_owner_is_cancelled() {
    model(|| {
        let result = concurrent!(timeout = AT_ONCE, {
            let owner = CancelToken::current();
            let (child, _links) = child_of(&owner);
            let (grandchild, _links) = child_of(&child);
            concurrent!({
                until_timed_out(time_left);
                assert!(owner.is_cancelled() && crate::is_cancelled() && grandchild.is_cancelled());
                ok()
            })
        });
        assert_eq!(result, Ok(()));
    });
}

#[test]
fn time_left_on_another_thread_returns_whether_or_not_the_timer_fires() {
    model_with(2, || {
        let (token, sent) = (Mutex::new(None::<CancelToken>), Count::default());
        let outsider = || {
            sent.wait_for(1).unwrap();
            let token = lock(&token).take().unwrap();
            until_timed_out(|| token.time_left());
        };
        let task = || {
            *lock(&token) = Some(CancelToken::current());
            sent.meet(1)
        };
        assert_eq!(both(outsider, || concurrent!(timeout = AT_ONCE, task())), Ok(()));
    });
}
