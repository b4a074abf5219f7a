//! To an adaptor a cut is the end of its input. Whatever it makes of that, the block returns, and
//! returns the truth.

use std::iter::{self, FusedIterator};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use concurrent_block::Cancelled::{Requested, TimedOut};
use concurrent_block::{CancelToken, Feeder, detached, worklist};

use super::interrupted_iterators::{Items, LIMITS, watched, with_each_wait};
use crate::concurrent;
use crate::support::*;

const SOON: Duration = Duration::from_millis(20);

/// Cancels a loop over `items` once it is `waiting`. Only the item 0 may run.
fn cancel_loop(limit: usize, items: Items<'_>, waiting: &(dyn Fn() + Sync)) {
    let token = CancelToken::new();
    let result = concurrent!(
        limit = limit,
        cancel = &token,
        for n in items {
            assert_eq!(n, 0);
        },
        {
            waiting();
            token.cancel();
            ok(())
        }
    );
    assert_eq!(result, Err(Requested.into()));
}

/// An input that yields `item`, and stays open for as long as its sender is `kept`.
fn open_input(item: usize, kept: &Mutex<Vec<mpsc::Sender<usize>>>) -> Items<'static> {
    let (sender, messages) = mpsc::channel();
    sender.send(item).unwrap();
    kept.lock().unwrap().push(sender);
    Box::new(detached(|| messages))
}

#[test]
fn what_an_adaptor_yields_after_a_cut_is_not_run() {
    let _watchdog = watchdog();
    let adaptors: [fn(Items<'_>) -> Items<'_>; 5] = [
        |items| Box::new(iter::once(items).flatten()),
        |items| Box::new(items.fuse().peekable().take(3)),
        |items| Box::new(items.chain([99])),
        |items| Box::new(iter::once_with(|| items.count() + 98)),
        |mut items| Box::new(iter::repeat_with(move || items.next().unwrap_or(99))),
    ];
    for adapt in adaptors {
        with_each_wait(|limit, items, waiting| cancel_loop(limit, adapt(items), waiting));
    }
}

#[test]
fn a_second_phase_that_was_empty_at_the_cut_is_skipped_work() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let (found, dropped) = (Mutex::new(Vec::new()), Events::new());
        let directories = worklist(["last"]).map(|(name, more)| (name, Some(more)));
        let files = iter::from_fn(|| found.lock().unwrap().pop());
        let result = concurrent!(
            limit = limit,
            timeout = SOON,
            for (_name, _more) in on_drop(directories.chain(files), || dropped.add()) {
                cancellation();
                dropped.wait_for(1);
                found.lock().unwrap().push(("file", None));
            }
        );
        assert_eq!(result, Err(TimedOut), "limit {limit}");
    }
}

#[test]
fn an_adaptor_that_remembers_the_end_cannot_hide_a_second_phase() {
    type Names<'a> =
        Box<dyn Iterator<Item = (&'static str, Option<Feeder<&'static str>>)> + Send + 'a>;
    let _watchdog = watchdog();
    let adaptors: [fn(Names<'_>) -> Names<'_>; 3] = [
        |names| Box::new(names.fuse()),
        |names| Box::new(names.flat_map(iter::once)),
        |names| Box::new(names.chain([])),
    ];
    for adapt in adaptors {
        let (token, calls, dropped) = (CancelToken::new(), Events::new(), Events::new());
        let (found, mut list) = (Mutex::new(None), worklist(["directory"]));
        let directories = iter::from_fn(|| {
            calls.add();
            list.next().map(|(name, more)| (name, Some(more)))
        });
        let files = iter::from_fn(|| found.lock().unwrap().take());
        let result = concurrent!(
            limit = 2,
            cancel = &token,
            for (name, _more) in
                on_drop(adapt(Box::new(directories.chain(files))), || dropped.add())
            {
                calls.wait_for(2);
                token.cancel();
                dropped.wait_for(1);
                *found.lock().unwrap() = Some(("file", None));
                ok(name)
            }
        );
        assert_eq!(result, Err(Requested.into()));
    }
}

#[test]
fn an_adaptor_that_panics_at_a_cut_does_not_hide_the_items_error() {
    let _watchdog = watchdog();
    with_each_wait(|limit, mut pages, waiting| {
        let named = ["a", "b"].into_iter().map(|name| (name, pages.next().unwrap()));
        let result = concurrent!(
            limit = limit,
            for (_name, page) in named {
                // With one worker, nobody else can be waiting.
                if limit > 1 {
                    waiting();
                }
                fail(page)
            }
        );
        assert_eq!(result, Err(Error::Failed(0)));
    });
}

#[test]
fn an_adaptor_that_panics_at_a_cut_has_skipped_work_and_is_only_dropped() {
    struct Unwraps<'a> {
        items: Items<'a>,
        is_in_a_call: bool,
        late_calls: &'a Events,
    }
    impl Iterator for Unwraps<'_> {
        type Item = usize;

        fn next(&mut self) -> Option<usize> {
            self.size_hint();
            self.is_in_a_call = true;
            let item = self.items.next().unwrap();
            self.is_in_a_call = false;
            Some(item)
        }

        fn size_hint(&self) -> (usize, Option<usize>) {
            if self.is_in_a_call {
                self.late_calls.add();
            }
            (0, None)
        }
    }
    let _watchdog = watchdog();
    with_each_wait(|limit, items, waiting| {
        let late_calls = Events::new();
        let items = Unwraps { items, is_in_a_call: false, late_calls: &late_calls };
        cancel_loop(limit, Box::new(items), waiting);
        assert_eq!(late_calls.count(), 0);
    });
}

#[test]
fn a_panic_in_a_call_that_was_not_cut_still_resumes() {
    let _watchdog = watchdog();
    let items = worklist([0]).map(|_| {
        CancelToken::current().cancel();
        throw::<()>("adaptor")
    });
    let block = || concurrent!(timeout = HOUR, for () in items {});
    assert_eq!(payload_of::<&str, _>(block), "adaptor");
}

#[test]
fn a_deadline_ends_an_endless_series_of_lists() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let kept = Mutex::new(Vec::new());
        let result = concurrent!(
            limit = limit,
            timeout = SOON,
            for (_, more) in (0_u64..).flat_map(|round| worklist([round])) {
                kept.lock().unwrap().push(more);
            }
        );
        assert_eq!(result, Err(TimedOut));
    }
}

#[test]
fn a_deadline_ends_an_endless_series_of_detached_inputs() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let kept = Mutex::default();
        let mut rounds = 0..1000;
        let inputs = rounds.by_ref().flat_map(|n| open_input(n, &kept));
        assert_eq!(concurrent!(limit = limit, timeout = SOON, for _ in inputs {}), Err(TimedOut));
        assert!(!rounds.is_empty(), "it would have started threads for ever");
    }
}

#[test]
fn a_deadline_ends_a_reader_that_retries() {
    let _watchdog = watchdog();
    with_each_wait(|limit, mut items, _| {
        let mut tries = 0..100_000;
        let retry = || tries.find_map(|_| items.next());
        let result = concurrent!(limit = limit, timeout = SOON, for _ in iter::from_fn(retry) {});
        assert_eq!(result, Err(TimedOut));
        assert!(!tries.is_empty(), "it would have tried for ever");
    });
}

#[test]
fn a_failure_opens_a_few_dozen_more_inputs_at_most() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let (opened, calls) = (Mutex::default(), Events::new());
        let inputs = (0..2000).flat_map(|n| open_input(n, &opened));
        let result = concurrent!(
            limit = limit,
            for n in watched(Box::new(inputs), &calls) {
                calls.wait_for(limit.min(2));
                fail(n)
            }
        );
        let opened = opened.into_inner().unwrap().len();
        assert_eq!(result, Err(Error::Failed(0)));
        assert!(opened <= 60, "{opened} inputs at limit {limit}");
    }
}

#[test]
fn a_list_behind_flat_map_resumes_after_a_deadline() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let (ran, dropped) = (Events::new(), Events::new());
        let mut list = worklist([1]).flat_map(iter::once);
        let mut run = |timeout: Duration| {
            concurrent!(
                limit = limit,
                timeout = timeout,
                for (n, more) in on_drop(&mut list, || dropped.add()) {
                    if n == 4 {
                        // The first loop drops its iterator when the deadline has passed.
                        dropped.wait_for(1);
                    }
                    if n < 10 {
                        more.push(n + 1);
                    }
                    ran.add();
                }
            )
        };
        assert_eq!(run(SOON), Err(TimedOut));
        assert!(run(HOUR).is_ok());
        assert_eq!(ran.count(), 10, "limit {limit}");
    }
}

#[test]
fn a_list_is_fused() {
    fn count(list: impl FusedIterator) -> usize {
        list.count()
    }
    assert_eq!(count(worklist([1, 2])), 2);
}

#[test]
fn a_list_that_is_cut_behind_adaptors_is_skipped_work_even_if_it_lost_nothing() {
    let _watchdog = watchdog();
    for limit in LIMITS {
        let (token, dropped) = (CancelToken::new(), Events::new());
        let list = worklist([7]).filter(|_| true).flat_map(iter::once).enumerate().fuse();
        let result = concurrent!(
            limit = limit,
            cancel = &token,
            for (_, (n, _more)) in on_drop(list, || dropped.add()) {
                token.cancel();
                dropped.wait_for(1);
                ok(n)
            }
        );
        assert_eq!(result, Err(Requested.into()), "limit {limit}");
    }
}

#[test]
fn an_adaptor_sees_none_and_keeps_its_mutex_and_what_it_has_collected() {
    let _watchdog = watchdog();
    with_each_wait(|limit, mut items, waiting| {
        let seen = Mutex::new(Vec::new());
        let collects = iter::from_fn(|| {
            let mut seen = seen.lock().unwrap();
            for _ in 0..12 {
                seen.push(items.next());
            }
            None
        });
        cancel_loop(limit, Box::new(collects), waiting);
        let seen = seen.into_inner().expect("the mutex is poisoned");
        assert_eq!((seen[0], &seen[1..]), (Some(0), &[None; 11][..]));
    });
}
