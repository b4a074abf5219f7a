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

fn leaves_nothing_behind(load: impl FnOnce()) {
    let mappings = || std::fs::read_to_string("/proc/self/maps").unwrap().lines().count();
    in_own_process(|| {
        let before = (thread_count(), HEAP.load(Relaxed), mappings());
        load();
        eventually(|| thread_count() == before.0);
        let after = (HEAP.load(Relaxed), mappings());
        assert!(after.0 <= before.1 + 4096, "the heap went from {} to {} bytes", before.1, after.0);
        // The C library keeps a few stacks and an arena or so for each core.
        let slack = 100 + 16 * std::thread::available_parallelism().unwrap().get();
        assert!(after.1 <= before.2 + slack, "mappings went from {} to {}", before.2, after.1);
    });
}

/// `$setup` makes `$pool`, which `$options` may name.
macro_rules! load_tests {
    ($pool:ident = $setup:expr; $($options:tt)*) => {
        use super::*;
        use concurrent_block::concurrent;

        #[test]
        fn fifty_thousand_blocking_items() {
            leaves_nothing_behind(|| {
                let ($pool, wave) = ($setup, Barrier::new(1000));
                let values = concurrent!($($options)* for n in 0..50_000 { ok((wave.wait(), n).1) });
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
                    let rows = concurrent!($($options)* for _ in 0..20 {
                        outer.wait();
                        concurrent!($($options)* for _ in 0..1000 { ok(gauge.during(item)) })
                    });
                    assert_eq!((rows.unwrap().concat().len(), gauge.peak()), (20_000, at_ceiling));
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

mod on_threads {
    load_tests!(_no_pool = 0;);
}

#[cfg(feature = "pool")]
mod on_pool {
    load_tests!(pool = concurrent_block::Pool::new(); pool = &pool,);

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
