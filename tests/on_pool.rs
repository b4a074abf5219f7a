//! The behaviour suite on a pool, and what holds only there.

mod behaviour;
mod support;

use std::collections::HashSet;
use std::sync::{Arc, Barrier, Mutex, Once};
use std::thread::{self, ThreadId};
use std::time::Duration;

use concurrent_block::Pool;
use support::*;

static POOL: Pool = Pool::new();

macro_rules! pooled_concurrent {
    (pool = $($block:tt)*) => { concurrent_block::concurrent!(pool = $($block)*) };
    ($($block:tt)*) => { concurrent_block::concurrent!(pool = &crate::POOL, $($block)*) };
}

macro_rules! pooled_race {
    ($($block:tt)*) => { concurrent_block::race!(pool = &crate::POOL, $($block)*) };
}

use {pooled_concurrent as concurrent, pooled_race as race};

/// Runs `task` on `count` of the pool's threads at once, and says which.
fn on_threads(pool: &Pool, count: usize, task: impl Fn() + Sync) -> HashSet<ThreadId> {
    let (caller, all) = (thread::current().id(), Barrier::new(count + 1));
    let threads = concurrent!(
        pool = pool,
        for _ in 0..=count {
            all.wait();
            let id = thread::current().id();
            if id == caller {
                return ok(None);
            }
            task();
            ok(Some(id))
        }
    );
    threads.unwrap().into_iter().flatten().collect()
}

#[test]
fn threads_are_reused_also_after_a_panic() {
    let _watchdog = watchdog();
    let pool = Pool::default().idle_timeout(Duration::MAX);
    let first = on_threads(&pool, 4, || ());
    assert_eq!(first.len(), 4);
    for _ in 0..20 {
        payload_of::<(), _>(|| on_threads(&pool, 4, || throw(())));
        assert_eq!(on_threads(&pool, 4, || assert!(!concurrent_block::is_cancelled())), first);
    }
}

#[test]
fn idle_threads_expire_and_the_pool_works_afterwards() {
    static ENDED: Events = Events::new();
    thread_local!(static LOCAL: OnDrop<fn()> = const { OnDrop(|| ENDED.add()) });
    let _watchdog = watchdog();
    for (round, idle) in [Duration::ZERO, Duration::from_millis(2)].into_iter().enumerate() {
        let pool = Pool::new().idle_timeout(idle);
        let first = on_threads(&pool, 3, || LOCAL.with(|_| ()));
        ENDED.wait_for(3 * (round + 1));
        assert!(on_threads(&pool, 3, || ()).is_disjoint(&first));
    }
}

#[test]
fn surplus_threads_expire_while_light_work_goes_on() {
    static ENDED: Events = Events::new();
    thread_local!(static LOCAL: OnDrop<fn()> = const { OnDrop(|| ENDED.add()) });
    let _watchdog = watchdog();
    let pool = Pool::new().idle_timeout(Duration::from_millis(50));
    on_threads(&pool, 8, || LOCAL.with(|_| ()));
    eventually(|| on_threads(&pool, 1, || ()).len() == 1 && ENDED.count() >= 5);
}

#[test]
fn dropping_a_pool_joins_its_threads() {
    static ENDED: Events = Events::new();
    fn end() {
        thread::yield_now();
        ENDED.add();
    }
    thread_local!(static LOCAL: OnDrop<fn()> = const { OnDrop(end) });
    let _watchdog = watchdog();
    drop(Pool::new());
    for (round, idle) in [HOUR, Duration::ZERO].repeat(20).into_iter().enumerate() {
        let pool = Pool::new().idle_timeout(idle);
        on_threads(&pool, 4, || LOCAL.with(|_| ()));
        drop(pool);
        assert_eq!(ENDED.count(), 4 * (round + 1));
    }
}

#[test]
fn a_pool_may_be_dropped_by_its_own_thread() {
    static RELEASED: Events = Events::new();
    static DROPPED: Events = Events::new();
    // Fields drop in order: wait to hold the last reference, drop it, report.
    type Kept = (OnDrop<fn()>, Arc<Pool>, OnDrop<fn()>);
    thread_local!(static KEPT: Mutex<Option<Kept>> = const { Mutex::new(None) });
    let _watchdog = watchdog();
    // Whichever thread keeps the pool, it may expire before the others or after them.
    for round in 1..=30 {
        let (pool, once) = (Arc::new(Pool::new().idle_timeout(Duration::ZERO)), Once::new());
        let keep = || {
            let released = || RELEASED.wait_for(DROPPED.count() + 1);
            let kept: Kept = (OnDrop(released), Arc::clone(&pool), OnDrop(|| DROPPED.add()));
            KEPT.with(|local| *local.lock().unwrap() = Some(kept));
        };
        on_threads(&pool, 3, || once.call_once(keep));
        drop(pool);
        RELEASED.add();
        DROPPED.wait_for(round);
    }
}

#[test]
fn many_callers_share_one_pool_and_nest_on_it() {
    let _watchdog = watchdog();
    let pool = Pool::new().idle_timeout(Duration::from_micros(50));
    let sum = |caller: usize| {
        let pair = Barrier::new(2);
        let (a, b) = concurrent!(
            pool = &pool,
            {
                pair.wait();
                ok(caller)
            },
            {
                pair.wait();
                concurrent!(
                    pool = &pool,
                    for n in 0..5 {
                        ok(n * caller)
                    }
                )
            }
        )
        .unwrap();
        a + b.iter().sum::<usize>()
    };
    thread::scope(|scope| {
        for caller in 0..8 {
            scope.spawn(move || {
                for _ in 0..100 {
                    assert_eq!(sum(caller), 11 * caller);
                }
            });
        }
    });
}

#[test]
fn a_pools_stack_size_gives_every_task_that_stack() {
    let _watchdog = watchdog();
    let pool = Pool::new().stack_size(32 << 20);
    assert_ne!(concurrent!(pool = &pool, ok(use_stack(16 << 20))), Ok(thread::current().id()));
    for _ in 0..200 {
        let threads =
            concurrent!(pool = &pool, ok(thread::current().id()), ok(thread::current().id()));
        assert!(!<[_; 2]>::from(threads.unwrap()).contains(&thread::current().id()));
    }
}

#[test]
fn threads_have_the_pools_name() {
    let _watchdog = watchdog();
    for (pool, name) in [(Pool::new(), "concurrent-pool"), (Pool::new().name("fetch"), "fetch")] {
        on_threads(&pool, 1, || assert_eq!(thread::current().name(), Some(name)));
        assert_eq!(
            format!("{pool:?}"),
            format!("Pool {{ name: {name:?}, stack_size: None, idle_timeout: 10s }}")
        );
    }
    assert!(payload_of::<&str, _>(|| Pool::new().name("a\0b")).contains("NUL"));
}
