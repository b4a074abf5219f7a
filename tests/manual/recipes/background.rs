//! The recipe for a background task.

recipe!("recipes.run-a-background-task-during-the-main-work");

use concurrent_block::concurrent;

fn until_cancelled() -> io::Result<()> {
    Err(cancellation().into())
}

#[test]
fn returns_the_result_of_the_work_and_ends_the_background_task() {
    let _watchdog = watchdog();
    for bad in PLACES.into_iter().chain([NOWHERE]) {
        let result = concurrent!(
            timeout = HOUR,
            limit = 8,
            for id in 0..COUNT {
                with_background(|| fail_at(bad, id), until_cancelled)
            }
        );
        if bad == NOWHERE { assert_all_ids(result.unwrap()) } else { assert_cause(result) }
    }
}

#[test]
fn a_failure_of_the_background_task_ends_the_work() {
    let _watchdog = watchdog();
    for _ in 0..100 {
        assert_cause(with_background(until_cancelled, || Err(cause())));
    }
}

#[test]
fn the_work_continues_after_the_background_task_has_succeeded() {
    let _watchdog = watchdog();
    let ended = Events::new();
    let work = || {
        ended.wait_for(1);
        // Work that is cancelled by mistake notices it here.
        Ok(sleep(Duration::from_millis(50))?)
    };
    let background = || {
        ended.add();
        Ok(())
    };
    with_background(work, background).unwrap();
}

#[test]
fn after_an_outer_cancellation_the_work_decides_the_result() {
    let _watchdog = watchdog();
    for bad in [0, NOWHERE] {
        let (token, ended) = (CancelToken::new(), Events::new());
        let work = || {
            token.cancel();
            ended.wait_for(1);
            thread::sleep(Duration::from_millis(20)); // Give the other error time to win by mistake.
            fail_at(bad, 0)
        };
        let background = || until_cancelled().inspect_err(|_| ended.add());
        let result = concurrent!(cancel = &token, with_background(work, background));
        if bad == NOWHERE { assert_eq!(result.unwrap(), "0") } else { assert_cause(result) }
    }
}

#[test]
fn a_background_task_that_fails_at_the_deadline_does_not_hide_the_error_of_the_work() {
    let _watchdog = watchdog();
    let work = || until_cancelled().or(Err(cause()));
    for _ in 0..20 {
        // Like a call with a timeout of its own, this task ends before the block is cancelled.
        let background = || {
            let (left, start) = (time_left()?.unwrap(), std::time::Instant::now());
            while start.elapsed() < left {}
            Err(ErrorKind::TimedOut.into())
        };
        let timeout = Duration::from_millis(2);
        assert_cause(concurrent!(timeout = timeout, with_background(work, background)));
    }
}

#[test]
fn the_end_of_the_race_does_not_run_a_hook_that_the_work_returns() {
    let _watchdog = watchdog();
    let (hook, runs) = mpsc::channel();
    let work = || Ok(concurrent_block::on_cancel(move || hook.send(()).unwrap()));
    drop(with_background(work, until_cancelled).unwrap());
    assert_eq!(runs.iter().count(), 0);
}
