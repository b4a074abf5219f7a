use super::shim::atomic::{AtomicUsize, Ordering::Relaxed};
use super::*;
use crate::threads::{Need, Role, Start};
use crate::{Pool, concurrent};

fn lasting() -> Pool {
    Pool::new().idle_timeout(Duration::MAX)
}

fn meet_on(pool: &Pool) {
    let pair = Count::default();
    assert_eq!(concurrent!(pool = pool, pair.meet(2), pair.meet(2)), Ok(((), ())));
}

#[test]
fn a_job_is_handed_to_a_new_thread_and_then_to_an_idle_one() {
    model(|| {
        let pool = lasting();
        meet_on(&pool);
        meet_on(&pool);
    });
}

#[test]
fn a_job_runs_once_whether_or_not_it_is_taken_back_and_is_complete_on_return() {
    model(|| {
        // Call the pool directly, because a block's own locks would hide a missing ordering.
        let (pool, runs) = (lasting(), AtomicUsize::new(0));
        for round in 1..=2 {
            pool.scheduler().run_with_helpers(
                Need::Required,
                &|_, _| _ = runs.fetch_add(1, Relaxed),
                &mut |start| start(Role::Worker(0)).unwrap(),
            );
            assert_eq!(runs.load(Relaxed), round);
        }
    });
}

#[test]
fn a_job_that_no_thread_has_reached_is_taken_back() {
    use std::sync::atomic::AtomicBool;

    static EVER: AtomicBool = AtomicBool::new(false);
    model(|| {
        let caller = thread::current().id();
        let job = |_: Role, _: &mut Start<'_>| {
            _ = EVER.fetch_or(thread::current().id() == caller, Relaxed)
        };
        lasting()
            .scheduler()
            .run_with_helpers(Need::Required, &job, &mut |start| start(Role::Worker(0)).unwrap());
    });
    assert!(EVER.load(Relaxed));
}

#[test]
fn a_job_started_by_a_helper_is_waited_for() {
    model(|| {
        let (pool, runs) = (lasting(), AtomicUsize::new(0));
        pool.scheduler().run_with_helpers(
            Need::Required,
            &|role, start| match role {
                Role::Worker(_) => start(Role::Watcher).unwrap(),
                Role::Watcher => runs.store(1, Relaxed),
            },
            &mut |start| start(Role::Worker(0)).unwrap(),
        );
        assert_eq!(runs.load(Relaxed), 1);
    });
}

#[test]
fn a_job_is_not_lost_to_a_thread_that_expires() {
    model(|| {
        let pool = Pool::new();
        meet_on(&pool);
        meet_on(&pool);
    });
}

#[test]
fn jobs_never_queue_behind_each_other() {
    model(|| {
        let (pool, all) = (lasting(), Count::default());
        concurrent!(pool = &pool, ok(), ok()).unwrap();
        concurrent!(pool = &pool, all.meet(3), all.meet(3), all.meet(3)).unwrap();
    });
}

#[test]
fn a_caller_takes_back_only_its_own_jobs() {
    model(|| {
        let pool = lasting();
        let other = thread::current().id();
        let mine = || {
            pool.scheduler().run_with_helpers(
                Need::Required,
                &|_, _| assert!(thread::current().id() != other),
                &mut |start| start(Role::Worker(0)).unwrap(),
            )
        };
        both(mine, || {
            pool.scheduler().run_with_helpers(Need::Required, &|_, _| (), &mut |start| {
                start(Role::Worker(0)).unwrap()
            })
        });
    });
}
