//! A block changes nothing of what `tracing` records through its global state. These need
//! no tracing-subscriber, so that `.ci/packages` can run them on the oldest `tracing`.

mod support;

use std::sync::Barrier;

use concurrent_block::concurrent;
use support::*;
use tracing::span::{Attributes, Id, Record};
use tracing::subscriber::{NoSubscriber, set_global_default, with_default};
use tracing::{Dispatch, Event, Metadata, Subscriber, info};

static RECORDED: Events = Events::new();

/// Calls a function for each event.
struct OnEvent(fn());

impl Subscriber for OnEvent {
    fn enabled(&self, _: &Metadata<'_>) -> bool {
        true
    }
    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }
    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn event(&self, _: &Event<'_>) {
        self.0();
    }
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

fn counting() -> OnEvent {
    OnEvent(|| RECORDED.add())
}

fn event(all: &Barrier) -> Result<(), Error> {
    all.wait();
    info!("event");
    Ok(())
}

/// Two events, one of them on a helper.
fn two_events() {
    let both = Barrier::new(2);
    concurrent!(event(&both), event(&both)).unwrap();
}

#[test]
fn with_no_subscriber_events_reach_the_logger_in_a_block_and_after_it() {
    struct Logger;
    impl log::Log for Logger {
        fn enabled(&self, _: &log::Metadata<'_>) -> bool {
            true
        }
        fn log(&self, _: &log::Record<'_>) {
            RECORDED.add();
        }
        fn flush(&self) {}
    }
    in_own_process(|| {
        log::set_logger(&Logger).unwrap();
        log::set_max_level(log::LevelFilter::Trace);
        two_events();
        info!("after");
        assert_eq!(RECORDED.count(), 3);
    });
}

#[test]
fn a_global_subscriber_that_a_task_installs_hears_the_other_tasks() {
    in_own_process(|| {
        // Another thread's subscriber changes how `tracing` finds the default.
        let both = Barrier::new(2);
        let block = || {
            let install = || -> Result<(), tracing::subscriber::SetGlobalDefaultError> {
                set_global_default(counting())?;
                both.wait();
                Ok(())
            };
            concurrent!(install().or(fail(0)), event(&both)).unwrap();
            two_events();
        };
        with_default(OnEvent(|| ()), || std::thread::scope(|scope| _ = scope.spawn(block)));
        assert_eq!(RECORDED.count(), 3);
    });
}

#[test]
fn a_caller_that_silences_the_global_subscriber_silences_its_tasks() {
    in_own_process(|| {
        set_global_default(counting()).unwrap();
        two_events();
        with_default(NoSubscriber::default(), two_events);
        tracing::dispatcher::with_default(&Dispatch::none(), two_events);
        assert_eq!(RECORDED.count(), 2);
    });
}

#[test]
#[cfg(feature = "pool")]
fn a_pooled_block_runs_inside_a_subscribers_callback() {
    static POOL: concurrent_block::Pool = concurrent_block::Pool::new();
    in_own_process(|| {
        // The caller takes back the second entry of most of these.
        let blocks = || {
            for _ in 0..200 {
                _ = concurrent!(pool = &POOL, ok(()), {
                    RECORDED.add();
                    ok(())
                });
            }
        };
        with_default(OnEvent(blocks), || info!("event"));
        assert_eq!(RECORDED.count(), 200);
    });
}

#[test]
#[cfg(feature = "pool")]
fn a_pools_thread_that_served_a_local_subscriber_finds_a_later_global_one() {
    in_own_process(|| {
        let (pool, both) = (concurrent_block::Pool::new(), Barrier::new(2));
        let block = || _ = concurrent!(pool = &pool, event(&both), event(&both));
        with_default(OnEvent(|| ()), block);
        set_global_default(counting()).unwrap();
        with_default(OnEvent(|| ()), || std::thread::scope(|scope| _ = scope.spawn(block)));
        assert_eq!(RECORDED.count(), 2);
    });
}
