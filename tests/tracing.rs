//! With the `tracing` feature, every task runs in the caller's span and dispatcher.

mod support;

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};

use concurrent_block::concurrent;
use support::*;
use tracing::{Event, info, info_span};
use tracing_subscriber::Registry;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

struct Spans(Arc<Mutex<Vec<String>>>);

impl Layer<Registry> for Spans {
    fn on_event(&self, event: &Event<'_>, context: Context<'_, Registry>) {
        let spans = context.event_scope(event).into_iter().flat_map(|scope| scope.from_root());
        self.0.lock().unwrap().push(spans.map(|span| span.name()).collect::<Vec<_>>().join("/"));
    }
}

/// The spans around each event of `code`, as a subscriber local to this thread sees them.
fn spans_of_events(code: impl FnOnce()) -> Vec<String> {
    let seen = Arc::default();
    tracing::subscriber::with_default(Registry::default().with(Spans(Arc::clone(&seen))), code);
    let mut seen = seen.lock().unwrap().clone();
    seen.sort();
    seen
}

fn log(all: &Barrier) -> Result<(), Error> {
    all.wait();
    info!("task");
    Ok(())
}

#[test]
fn entries_items_and_nested_tasks_run_in_the_callers_span() {
    let _watchdog = watchdog();
    let all = Barrier::new(6);
    let seen = spans_of_events(|| {
        let _span = info_span!("request").entered();
        let nested = || info_span!("step").in_scope(|| concurrent!(log(&all), log(&all)));
        concurrent!(
            log(&all),
            for _ in 0..3 {
                log(&all)
            },
            nested()
        )
        .unwrap();
    });
    assert_eq!(seen, [["request"; 4].as_slice(), &["request/step"; 2]].concat());
}

#[test]
#[cfg(feature = "pool")]
fn a_pools_threads_keep_nothing_of_an_earlier_caller() {
    let _watchdog = watchdog();
    let (pool, all) = (concurrent_block::Pool::new(), Barrier::new(3));
    let block = || {
        drop(concurrent!(
            pool = &pool,
            for _ in 0..3 {
                log(&all)
            }
        ));
    };
    assert_eq!(spans_of_events(|| info_span!("first").in_scope(block)), ["first"; 3]);
    assert_eq!(spans_of_events(block), [""; 3]);
}

#[test]
#[cfg(target_pointer_width = "64")]
fn nested_loops_without_limit_stay_within_the_threads_that_the_subscriber_allows() {
    in_own_process(|| {
        // The caller and the 2,000 helpers that loops without `limit` may have.
        const AT_CEILING: usize = 2001;
        let (started, open, gauge) = (AtomicUsize::new(0), Events::new(), Gauge::default());
        let item = || {
            let _span = info_span!("item").entered();
            if started.fetch_add(1, SeqCst) + 1 == AT_CEILING {
                open.add();
            }
            open.wait_for(1);
            info!("task");
        };
        let seen = spans_of_events(|| {
            let row = || {
                concurrent!(for _ in 0..90 {
                    gauge.during(item);
                    ok(())
                })
            };
            concurrent!(for _ in 0..90 {
                row()
            })
            .unwrap();
        });
        assert_eq!((seen.len(), gauge.peak()), (90 * 90, AT_CEILING));
    });
}
