//! Load. Each test has a process to itself, whose threads and memory must return to
//! where they began.

#![cfg(target_os = "linux")]

mod support;

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::Barrier;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use concurrent_block::{CancelToken, on_cancel};
use support::*;

static HEAP: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Counting;

// SAFETY: every call goes to `System` unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HEAP.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        // SAFETY: our caller has made the promises that `System` needs.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HEAP.fetch_sub(layout.size(), Relaxed);
        // SAFETY: `pointer` came from `System`, through `alloc`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// The most heap that `code` adds at any moment.
fn peak_of(code: impl FnOnce()) -> usize {
    let before = HEAP.load(Relaxed);
    PEAK.store(before, Relaxed);
    code();
    PEAK.load(Relaxed) - before
}

fn mappings() -> usize {
    std::fs::read_to_string("/proc/self/maps").unwrap().lines().count()
}

/// The C library keeps a few stacks and an arena or so for each core.
fn cached_mappings() -> usize {
    100 + 16 * std::thread::available_parallelism().unwrap().get()
}

fn leaves_nothing_behind(load: impl FnOnce()) {
    in_own_process(|| {
        let before = (thread_count(), HEAP.load(Relaxed), mappings());
        load();
        eventually(|| thread_count() == before.0);
        let after = (HEAP.load(Relaxed), mappings());
        assert!(after.0 <= before.1 + 4096, "the heap went from {} to {} bytes", before.1, after.0);
        let slack = cached_mappings();
        assert!(after.1 <= before.2 + slack, "mappings went from {} to {}", before.2, after.1);
    });
}

/// Runs a block, in which it calls the code that it is given.
type Level<'a> = &'a (dyn Fn(&(dyn Fn() + Sync)) + Sync);

/// Calls `last` inside `depth` levels.
fn nest(depth: usize, level: Level<'_>, last: &(dyn Fn() + Sync)) {
    if depth == 0 { last() } else { level(&|| nest(depth - 1, level, last)) }
}

fn assert_two_items_can_meet() {
    let both = Barrier::new(2);
    let met = concurrent_block::concurrent!(for _ in 0..2 {
        ok(both.wait().is_leader())
    });
    assert!(met.is_ok());
}

/// `$setup` makes `$pool`, which `$options` may name. `$brief` makes one that keeps no idle thread.
macro_rules! load_tests {
    ($pool:ident = $setup:expr, $brief:expr; $($options:tt)*) => {
        use super::*;
        use concurrent_block::concurrent;

        #[test]
        fn fifty_thousand_blocking_items() {
            leaves_nothing_behind(|| {
                let ($pool, wave) = ($setup, Barrier::new(1000));
                let values = concurrent!($($options)* limit = 1000, for n in 0..50_000 {
                    wave.wait();
                    ok(n)
                });
                assert_eq!(values, Ok((0..50_000).collect()));
            });
        }

        #[test]
        #[ignore = "starts 10,000 threads, which not every machine allows"]
        fn nested_loops_stop_growing_at_the_process_ceiling_and_give_it_back() {
            leaves_nothing_behind(|| {
                let $pool = $setup;
                for _ in 0..2 {
                    let (outer, started, gauge) = (Barrier::new(20), AtomicUsize::new(0), Gauge::default());
                    let (open, at_ceiling) = (Events::new(), 10_001);
                    let item = || {
                        if started.fetch_add(1, Relaxed) + 1 == at_ceiling {
                            open.add();
                        }
                        open.wait_for(1);
                    };
                    let rows = concurrent!($($options)* limit = 20, for _ in 0..20 {
                        outer.wait();
                        concurrent!($($options)* limit = 1000, for _ in 0..1000 { ok(gauge.during(item)) })
                    });
                    assert_eq!((rows.unwrap().concat().len(), gauge.peak()), (20_000, at_ceiling));
                }
            });
        }

        #[test]
        #[ignore = "starts 10,000 threads, which not every machine allows"]
        fn the_threads_of_entries_count_towards_the_ceiling_of_loops_but_may_pass_it() {
            leaves_nothing_behind(|| {
                let ($pool, before) = ($setup, thread_count());
                let (held, open) = (Barrier::new(2), Events::new());
                // Each level holds one entry's thread, and the last runs a loop.
                let pair = |inner: &(dyn Fn() + Sync)| {
                    let started = Barrier::new(2);
                    let next = || ok(started.wait()).map(|_| inner());
                    concurrent!($($options)* ok(started.wait()), next()).unwrap();
                };
                nest(10_050, &pair, &|| {
                    let threads = concurrent!($($options)* for _ in 0..100 { ok(thread_count() - before) });
                    assert_eq!(threads, Ok(vec![10_050; 100]));
                    concurrent!($($options)* ok(held.wait()), ok(held.wait())).unwrap();
                    open.add();
                });
                assert_eq!(open.count(), 1);
            });
        }

        #[test]
        #[ignore = "starts 15,000 threads, which not every machine allows"]
        fn recursion_past_the_hard_ceiling_panics_and_later_blocks_work() {
            leaves_nothing_behind(|| {
                let $pool = $setup;
                fn descend(depth: usize, twice: Level<'_>) {
                    if depth == 0 { _ = cancellation() } else { twice(&|| descend(depth - 1, twice)) }
                }
                let twice = |call: &(dyn Fn() + Sync)| _ = concurrent!($($options)* ok(call()), ok(call()));
                // Thousands of blocks may panic, and each would print a message.
                std::panic::set_hook(Box::new(|_| ()));
                let message: String = payload_of(|| descend(15, &twice));
                drop(std::panic::take_hook());
                assert!(message.contains("ceiling of 15000 threads") && message.contains("`limit`"), "{message}");
                assert_two_items_can_meet();
            });
        }

        #[test]
        fn threads_that_have_ended_count_until_they_are_joined() {
            leaves_nothing_behind(|| {
                let ($pool, before) = ($setup, mappings());
                let (arrived, most) = (Barrier::new(1000), AtomicUsize::new(0));
                // The owner of each loop goes on to the next loop, so it does not join its helper.
                let link = |next: &(dyn Fn() + Sync)| {
                    concurrent!($($options)* for n in 0..2 { if n == 0 { next() } }).unwrap();
                };
                let end = || {
                    if arrived.wait().is_leader() {
                        most.store(mappings(), Relaxed);
                    }
                    arrived.wait();
                };
                concurrent!($($options)* limit = 1000, for _ in 0..1000 { nest(40, &link, &end); }).unwrap();
                let added = most.into_inner() - before;
                assert!(added <= 4 * 3000 + cached_mappings(), "{added} mappings");
            });
        }

        #[test]
        fn threads_that_have_ended_are_joined_while_their_loops_go_on() {
            leaves_nothing_behind(|| {
                // Each loop ends 999 threads, and its first item then starts the next loop.
                let ($pool, before) = ($brief, (thread_count(), mappings()));
                nest(12, &|inner| {
                    let all = Barrier::new(1000);
                    concurrent!($($options)* limit = 1000, for n in 0..1000 {
                        all.wait();
                        if n == 0 {
                            eventually(|| thread_count() == before.0 && mappings() <= before.1 + cached_mappings());
                            inner();
                        }
                        ok(())
                    })
                    .unwrap();
                }, &|| ());
            });
        }

        #[test]
        fn an_idle_loop_gives_back_its_threads_and_grows_again() {
            leaves_nothing_behind(|| {
                let ($pool, before) = ($brief, (thread_count(), mappings()));
                let (sender, requests) = std::sync::mpsc::channel();
                let all = &Barrier::new(501);
                let client = move || {
                    let mut heap = Vec::with_capacity(3);
                    for bursts in [1, 1, 98] {
                        for _ in 0..bursts {
                            for _ in 0..500 {
                                sender.send(true).unwrap();
                            }
                            all.wait();
                        }
                        // A trickle of requests must keep no more than eight workers and a watcher.
                        eventually(|| sender.send(false).is_ok() && mappings() <= before.1 + cached_mappings() && thread_count() <= before.0 + 9);
                        heap.push(HEAP.load(Relaxed));
                    }
                    ok(heap)
                };
                let (heap, _) = concurrent!($($options)* limit = 1000, move || client(), for in_burst in requests {
                    if in_burst {
                        all.wait();
                    }
                    ok(())
                })
                .unwrap();
                assert!(heap[2] < heap[0] + (128 << 10), "{heap:?}");
            });
        }

        #[test]
        fn a_million_values_take_under_twice_their_size_in_whatever_order_they_come() {
            leaves_nothing_behind(|| {
                let $pool = $setup;
                for stuck in [0, 500_000, u64::MAX] {
                    let last = Events::new();
                    let peak = peak_of(|| {
                        let values = concurrent!($($options)* limit = 4, for n in 0..1_000_000 {
                            if n == stuck {
                                last.wait_for(1);
                            } else if n == 999_999 {
                                last.add();
                            }
                            ok(n)
                        });
                        assert!(values.unwrap().into_iter().eq(0..1_000_000));
                    });
                    assert!(peak < 2 * 8_000_000, "{peak} bytes");
                }
            });
        }

        #[test]
        fn a_million_blocks_leave_nothing_in_their_token() {
            leaves_nothing_behind(|| {
                let ($pool, token) = ($setup, CancelToken::new());
                let peak = peak_of(|| {
                    for n in 0..1_000_000 {
                        let hooked = || ok(on_cancel(|| ())).and_then(|_guard| if n % 2 == 0 { fail(n) } else { Ok(()) });
                        assert_eq!(concurrent!($($options)* cancel = &token, hooked()).is_ok(), n % 2 == 1);
                    }
                });
                assert!(peak < 16 << 10, "{peak} bytes");
            });
        }

        #[test]
        fn a_stream_of_unit_values_takes_constant_memory_though_one_item_is_stuck() {
            leaves_nothing_behind(|| {
                let ($pool, last) = ($setup, Events::new());
                let peak = peak_of(|| {
                    let values = concurrent!($($options)* limit = 3, for n in 0..=1_000_000 {
                        match n {
                            0 => last.wait_for(1),
                            1_000_000 => last.add(),
                            _ => {}
                        }
                        ok(())
                    });
                    assert_eq!(values.unwrap().len(), 1_000_001);
                });
                assert!(peak < 64 << 10, "{peak} bytes");
            });
        }

        #[test]
        fn results_of_an_endless_loop_take_constant_memory() {
            leaves_nothing_behind(|| {
                let $pool = $setup;
                let peak = peak_of(|| {
                    let last = concurrent!($($options)* limit = 3, buffer = 100, for n in 0.. { ok([n; 8]) }, in_order = |mut results| results.nth(200_000).unwrap());
                    assert_eq!(last, Ok([200_000_u64; 8]));
                });
                assert!(peak < 64 << 10, "{peak} bytes");
            });
        }

        #[test]
        fn values_take_little_more_memory_than_their_vec() {
            leaves_nothing_behind(|| {
                let $pool = $setup;
                let peak = peak_of(|| drop(concurrent!($($options)* limit = 1, for n in 0..1 << 20 { ok(n as u8) })));
                // Growing to 1 MiB has the old half beside the new whole.
                assert!(peak < (3 << 19) + (64 << 10), "{peak} bytes");
            });
        }
    };
}

/// If each `cancel` scanned the token's hooks, this test would run for many minutes, and the
/// watchdog would fail it.
#[test]
fn hooks_that_cancel_their_own_token_or_panic_take_linear_time() {
    const HOOKS: usize = 200_000;
    static RUNS: AtomicUsize = AtomicUsize::new(0);

    in_own_process(|| {
        let token = CancelToken::new();
        let hook = |n: usize| {
            RUNS.fetch_add(1, Relaxed);
            if n % 2 == 0 { CancelToken::current().cancel() } else { throw(n) }
        };
        let _guards = Vec::from_iter((0..HOOKS).map(|n| token.on_cancel(move || hook(n))));
        assert_eq!((payload_of::<usize, _>(|| token.cancel()), RUNS.load(Relaxed)), (1, HOOKS));
    });
}

#[test]
#[ignore = "starts 15,000 threads, which not every machine allows"]
fn detached_panics_at_the_hard_ceiling() {
    in_own_process(|| {
        let open = || concurrent_block::detached(|| 0..1);
        let _inputs = Vec::from_iter((0..15_000).map(|_| open()));
        assert!(payload_of::<String, _>(open).contains("ceiling of 15000 threads"));
    });
}

mod on_threads {
    load_tests!(_no_pool = 0, 0;);
}

#[cfg(feature = "pool")]
mod on_pool {
    load_tests!(pool = concurrent_block::Pool::new(), concurrent_block::Pool::new().idle_timeout(std::time::Duration::ZERO); pool = &pool,);

    #[test]
    #[ignore = "starts 10,000 threads, which not every machine allows"]
    fn the_idle_threads_of_a_pool_do_not_keep_another_loop_from_growing() {
        leaves_nothing_behind(|| {
            let (pool, all) =
                (concurrent_block::Pool::new().idle_timeout(HOUR), Barrier::new(10_001));
            let before = thread_count();
            let burst = concurrent!(
                pool = &pool,
                limit = 10_001,
                for _ in 0..10_001 {
                    ok(all.wait())
                }
            );
            assert_eq!((burst.unwrap().len(), thread_count() - before), (10_001, 10_000));
            assert_two_items_can_meet();
        });
    }

    #[test]
    fn a_pool_that_lives_on_keeps_nothing_of_its_expired_threads() {
        static POOL: concurrent_block::Pool =
            concurrent_block::Pool::new().idle_timeout(std::time::Duration::ZERO);
        leaves_nothing_behind(|| {
            let all = Barrier::new(10);
            for _ in 0..200 {
                concurrent!(
                    pool = &POOL,
                    for _ in 0..10 {
                        ok(all.wait())
                    }
                )
                .unwrap();
            }
        });
    }
}
