//! Pipelines, which are nested blocks with consumers and `on_error = cancel`.

use concurrent_block::Cancelled::{Requested, SiblingFailed};
use concurrent_block::{CancelToken, checkpoint};

use crate::concurrent;
use crate::support::*;

const STAGES: usize = 3;
/// The `limit` of the first two stages. The last stage is the inner block's consumer.
const LIMIT: usize = 3;

/// Passes `count` items through `step(stage, item)` for each stage, and then calls `finish`.
fn pipeline(
    count: usize,
    step: impl Fn(usize, usize) -> Result<(), Error> + Sync,
    finish: impl FnOnce(),
) -> Result<Vec<usize>, Error> {
    concurrent!(
        on_error = cancel,
        limit = LIMIT,
        for n in 0..count {
            step(0, n).map(|()| n)
        },
        in_order = |firsts| concurrent!(
            on_error = cancel,
            limit = LIMIT,
            for first in firsts {
                let n = first?;
                step(1, n).map(|()| n)
            },
            in_order = |seconds| {
                let mut output = Vec::new();
                for second in seconds {
                    let n = second?;
                    step(2, n)?;
                    output.push(n);
                }
                finish();
                Ok(output)
            }
        )
    )
}

#[test]
fn a_pipeline_keeps_the_order_and_each_stage_keeps_its_limit() {
    let _watchdog = watchdog();
    let (gauges, finished) = (<[Gauge; STAGES]>::default(), Events::new());
    let step = |stage: usize, _| {
        gauges[stage].during(std::thread::yield_now);
        ok(())
    };
    assert_eq!(pipeline(500, step, || finished.add()), Ok(Vec::from_iter(0..500)));
    assert!(gauges.iter().all(|gauge| gauge.peak() <= LIMIT));
    assert_eq!(finished.count(), 1);
}

#[test]
fn whichever_stage_fails_at_whichever_item_the_caller_gets_its_error() {
    let _watchdog = watchdog();
    for failing in 0..STAGES {
        for item in 0..40 {
            let step = |stage, n| {
                checkpoint()?;
                if (stage, n) == (failing, item) { fail(failing) } else { ok(()) }
            };
            let result = pipeline(40, step, || panic!("the output is incomplete"));
            assert_eq!(result, Err(Error::Failed(failing)), "item {item}");
        }
    }
}

#[test]
fn a_failure_wakes_the_tasks_that_sleep_in_every_other_stage() {
    let _watchdog = watchdog();
    for failing in 0..STAGES {
        let (arrived, woken) = (Events::new(), Events::new());
        // Item 0 stays in the last stage, item 1 in the stage before that, and so on.
        let step = |stage, n| {
            if stage + n != STAGES - 1 {
                return ok(());
            }
            arrived.add();
            if stage == failing {
                arrived.wait_for(STAGES);
                return fail(failing);
            }
            assert_eq!(cancellation(), SiblingFailed);
            woken.add();
            Err(SiblingFailed.into())
        };
        let result = pipeline(1000, step, || panic!("the output is incomplete"));
        assert_eq!((result, woken.count()), (Err(Error::Failed(failing)), STAGES - 1));
    }
}

#[test]
fn the_first_stage_starts_no_item_after_it_fails_behind_a_blocked_stage() {
    let _watchdog = watchdog();
    let (started, blocked) = (Events::new(), Events::new());
    let step = |stage, n| {
        if stage == 1 {
            blocked.add();
            cancellation();
        } else if stage == 0 {
            started.add();
            if n == 1 {
                blocked.wait_for(1);
                started.wait_for(1 + LIMIT);
                return fail(n);
            } else if n > 1 {
                cancellation();
            }
        }
        ok(())
    };
    let result = pipeline(1000, step, || panic!("the output is incomplete"));
    assert_eq!((result, started.count()), (Err(Error::Failed(1)), 1 + LIMIT));
}

#[test]
fn a_token_stops_every_stage_from_the_outermost_block() {
    let _watchdog = watchdog();
    let token = CancelToken::new();
    let result = concurrent!(
        on_error = cancel,
        cancel = &token,
        limit = 2,
        for n in 0.. {
            ok(n)
        },
        in_order = |numbers| concurrent!(
            on_error = cancel,
            limit = 2,
            for n in numbers {
                if n? == 100 {
                    token.cancel();
                }
            },
            in_order = |all| all.collect::<Result<(), _>>()
        )
    );
    assert_eq!(result, Err(Requested.into()));
}

#[test]
fn a_later_stage_stops_although_the_first_stage_has_finished() {
    let _watchdog = watchdog();
    let (token, produced, ran) = (CancelToken::new(), Events::new(), Events::new());
    let result = concurrent!(
        on_error = cancel,
        cancel = &token,
        for n in on_drop(0..50, || produced.add()) {
            ok(n)
        },
        in_order = |firsts| concurrent!(
            on_error = cancel,
            limit = 1,
            for first in firsts {
                produced.wait_for(1);
                token.cancel();
                ran.add();
                first
            },
            in_order = all
        )
    );
    assert_eq!((result, ran.count()), (Err(Requested.into()), 1));
}
