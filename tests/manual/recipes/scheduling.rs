//! The recipes under "Limits and scheduling".

pub mod rate {
    recipe!("recipes.limit-the-rate-of-requests");

    /// Lets the tests of other recipes use the private function `paced`.
    pub fn paced_jobs(
        jobs: impl Iterator<Item = u32>,
        interval: Duration,
    ) -> impl Iterator<Item = io::Result<u32>> {
        paced(jobs, interval)
    }

    #[test]
    fn waits_before_each_page_but_not_after_the_last() {
        let _watchdog = watchdog();
        let (start, interval) = (std::time::Instant::now(), Duration::from_millis(2));
        let fetch = |page| {
            assert!(start.elapsed() >= interval * (page + 1));
            fail_at(NOWHERE, page)
        };
        assert_eq!(fetch_slowly(&ids()[..10], interval, fetch).unwrap().len(), 10);
        assert!(fetch_slowly(&[], HOUR, fetch).unwrap().is_empty());
    }

    #[test]
    fn fetches_every_page_or_reports_the_cause() {
        let _watchdog = watchdog();
        let fetch_all = |bad| fetch_slowly(&ids(), Duration::ZERO, |page| fail_at(bad, page));
        assert_eq!(fetch_all(NOWHERE).unwrap(), texts(NOWHERE));
        for bad in PLACES {
            assert_cause(fetch_all(bad));
        }
    }

    #[test]
    fn sends_no_burst_after_a_cancellation() {
        let _watchdog = watchdog();
        let fetch = |page| panic!("page {page} was requested early");
        let result =
            concurrent!(timeout = Duration::from_millis(10), fetch_slowly(&ids(), HOUR, fetch));
        assert_cancelled(result, Cancelled::TimedOut);
    }
}

mod semaphore {
    recipe!("recipes.limit-each-host-or-the-bytes-in-flight-with-a-semaphore");

    use crate::support::{payload_of, throw};

    const HOSTS: [&str; 5] = ["0", "1", "2", "3", "4"];

    /// The hosts take turns, and the path of each page is its position.
    fn pages() -> Vec<(&'static str, &'static str)> {
        HOSTS.into_iter().cycle().zip(texts(NOWHERE)).collect()
    }

    #[test]
    fn keeps_the_limit_of_each_host_and_reports_the_cause() {
        let _watchdog = watchdog();
        for bad in PLACES.into_iter().chain([NOWHERE]) {
            let running: [Gauge; 5] = Default::default();
            let result = fetch_by_host(&pages(), 2, |host, path| {
                let (_running, id) =
                    (running[host.parse::<usize>().unwrap()].enter(), path.parse().unwrap());
                if id % 64 == 0 {
                    thread::yield_now();
                }
                fail_at(bad, id)
            });
            assert!(running.iter().all(|host| host.peak() <= 2));
            if bad == NOWHERE { assert_all_ids(result.unwrap()) } else { assert_cause(result) }
        }
    }

    #[test]
    fn every_host_reaches_its_limit_at_the_same_time() {
        let (_watchdog, started, running) = (watchdog(), Events::new(), Gauge::default());
        let result = fetch_by_host(&pages(), 2, |_, path| {
            let _running = running.enter();
            started.add();
            started.wait_for(2 * HOSTS.len());
            Ok(path.to_owned())
        });
        assert_all_ids(result.unwrap());
        assert_eq!(running.peak(), 2 * HOSTS.len());
    }

    #[test]
    fn nested_loops_can_share_one_limit() {
        let (_watchdog, semaphore, running) = (watchdog(), Semaphore::new(8), Gauge::default());
        let fetch = |page| {
            let _permit = semaphore.acquire(1)?;
            running.during(|| {
                if page % 16 == 0 {
                    thread::yield_now();
                }
                fail_at(NOWHERE, page)
            })
        };
        let fetch_site = |site: &[u32]| {
            concurrent!(
                limit = 8,
                for &page in site {
                    fetch(page)
                }
            )
        };
        let pages = ids();
        let sites = concurrent!(
            limit = 8,
            for site in pages.chunks(100) {
                fetch_site(site)
            }
        );
        assert_all_ids(sites.unwrap().concat());
        assert!(running.peak() <= 8);
    }

    #[test]
    fn a_deadline_ends_every_wait_although_no_permit_is_released() {
        let (_watchdog, semaphore) = (watchdog(), Semaphore::new(1));
        let held = semaphore.acquire(1).unwrap();
        // The deadlines fall before, during and after the start of the waits.
        for micros in (0..5000).step_by(100) {
            let timeout = Duration::from_micros(micros);
            let result = concurrent!(
                timeout = timeout,
                limit = 64,
                for _ in 0..COUNT {
                    semaphore.acquire(1)
                }
            );
            assert_eq!(result.err(), Some(Cancelled::TimedOut));
        }
        drop(held);
        assert_eq!(*semaphore.used.lock().unwrap(), 0);
    }

    #[test]
    fn no_waiting_page_is_fetched_after_a_cancellation() {
        let (_watchdog, token, started) = (watchdog(), CancelToken::new(), Events::new());
        let fetch = |_: &str, path: &str| {
            started.add();
            started.wait_for(2 * HOSTS.len());
            token.cancel();
            Ok(path.to_owned())
        };
        let result = concurrent!(cancel = &token, fetch_by_host(&pages(), 2, fetch));
        assert_cancelled(result, Cancelled::Requested);
        assert_eq!(started.count(), 2 * HOSTS.len());
    }

    #[test]
    fn a_panic_reaches_the_caller_while_other_items_wait() {
        let _watchdog = watchdog();
        for bad in PLACES {
            let work = |id| fail_at(bad, id).or_else(|_| throw("bug"));
            let by_host = || fetch_by_host(&pages(), 1, |_, path| work(path.parse().unwrap()));
            assert_eq!(payload_of::<&str, _>(by_host), "bug");
            let by_size = || process_within_budget(items(), BUDGET, |(id, _)| work(id));
            assert_eq!(payload_of::<&str, _>(by_size), "bug");
        }
    }

    const BUDGET: u64 = 100;

    /// Items of many sizes, some of which exceed the budget.
    fn items() -> impl Iterator<Item = ((u32, u64), u64)> {
        (0..COUNT).map(|id| (id, u64::from(id * 7 % 120))).map(|item| (item, item.1))
    }

    #[test]
    fn stays_within_the_budget_and_reports_the_cause() {
        let _watchdog = watchdog();
        for bad in PLACES.into_iter().chain([NOWHERE]) {
            let in_flight = AtomicU64::new(0);
            let result = process_within_budget(items(), BUDGET, |(id, size)| {
                let bytes = size.min(BUDGET);
                assert!(in_flight.fetch_add(bytes, SeqCst) + bytes <= BUDGET);
                if id % 16 == 0 {
                    thread::yield_now();
                }
                in_flight.fetch_sub(bytes, SeqCst);
                fail_at(bad, id)
            });
            if bad == NOWHERE { assert_all_ids(result.unwrap()) } else { assert_cause(result) }
        }
    }

    #[test]
    fn an_oversized_item_runs_alone() {
        let _watchdog = watchdog();
        for (budget, next_size) in [(0, 200), (0, 0), (BUDGET, 0), (BUDGET, 200)] {
            let (running, next_started) = (Gauge::default(), CancelToken::new());
            let items = [(true, 200), (false, next_size)].into_iter();
            let result = process_within_budget(items, budget, |is_first| {
                let _running = running.enter();
                if is_first {
                    // Give the next item time to start too early.
                    _ = next_started.sleep(Duration::from_millis(50));
                } else {
                    next_started.cancel();
                }
                Ok(())
            });
            assert_eq!((result.unwrap().len(), running.peak()), (2, 1));
        }
    }

    #[test]
    fn runs_as_many_items_at_once_as_fit() {
        let _watchdog = watchdog();
        let all_ten = std::sync::Barrier::new(10);
        let items = iter::repeat_n(((), 10), 30);
        let leaders = process_within_budget(items, BUDGET, |()| Ok(all_ten.wait().is_leader()));
        assert_eq!(leaders.unwrap().into_iter().filter(|&is_leader| is_leader).count(), 3);
    }

    #[test]
    fn a_cancellation_ends_the_wait_for_a_permit() {
        let _watchdog = watchdog();
        let (token, events) = (CancelToken::new(), Events::new());
        let items = iter::repeat_n(((), BUDGET), 2).inspect(|_| events.add());
        let items = crate::support::on_drop(items, || events.add());
        // The first item keeps its permit until the loop has dropped the iterator.
        let hold_the_budget = |()| {
            events.wait_for(2);
            token.cancel();
            events.wait_for(3);
            Ok(())
        };
        let result =
            concurrent!(cancel = &token, process_within_budget(items, BUDGET, hold_the_budget));
        assert_cancelled(result, Cancelled::Requested);
    }
}

mod graph {
    recipe!("recipes.run-jobs-in-dependency-order");

    use std::collections::BTreeSet;

    /// Job `n` needs jobs `n / 2` and `n / 3`, which are the same job for some `n`.
    fn layers() -> Vec<Vec<usize>> {
        (0..COUNT as usize)
            .map(|job| if job == 0 { vec![] } else { vec![job / 2, job / 3] })
            .collect()
    }

    /// Returns the jobs that succeeded, and the messages of the errors.
    fn build(
        needs: &[Vec<usize>],
        keep_going: bool,
        bad: &[u32],
    ) -> (BTreeSet<usize>, Vec<String>) {
        let (done, running) = (Mutex::new(BTreeSet::new()), Gauge::default());
        let result = run_graph(needs, 4, keep_going, |job| {
            let _running = running.enter();
            let mut done = done.lock().unwrap();
            assert!(needs[job].iter().all(|dependency| done.contains(dependency)));
            if bad.contains(&(job as u32)) {
                return Err(cause());
            }
            assert!(done.insert(job));
            Ok(())
        });
        assert!(running.peak() <= 4);
        let errors = result.err().unwrap_or_default();
        (done.into_inner().unwrap(), errors.iter().map(ToString::to_string).collect())
    }

    #[test]
    fn runs_each_job_once_after_its_dependencies() {
        let _watchdog = watchdog();
        assert_eq!(build(&layers(), false, &[]), ((0..COUNT as usize).collect(), vec![]));
        assert_eq!(build(&[], false, &[]), (BTreeSet::new(), vec![]));
    }

    #[test]
    fn keep_going_skips_only_the_dependents_of_failed_jobs() {
        let (_watchdog, needs) = (watchdog(), layers());
        for bad in [&[0][..], &[COUNT / 2], &[COUNT - 1], &[100, 101, 102]] {
            let mut expected = BTreeSet::new();
            for (job, dependencies) in needs.iter().enumerate() {
                if !bad.contains(&(job as u32))
                    && dependencies.iter().all(|it| expected.contains(it))
                {
                    expected.insert(job);
                }
            }
            assert_eq!(
                build(&needs, true, bad),
                (expected, vec!["the cause".to_owned(); bad.len()])
            );
        }
    }

    #[test]
    fn without_keep_going_no_job_starts_after_a_failure() {
        let _watchdog = watchdog();
        for bad in PLACES {
            assert_eq!(build(&layers(), false, &[bad]).1, ["the cause"]);
        }
        let started = Events::new();
        let result = run_graph(&vec![vec![]; COUNT as usize], 4, false, |job| {
            started.add();
            if job == 0 {
                started.wait_for(4);
                return Err(cause());
            }
            cancellation();
            Ok(())
        });
        assert_eq!((result.unwrap_err().len(), started.count()), (1, 4));
    }

    #[test]
    fn a_cycle_is_an_error() {
        let _watchdog = watchdog();
        for (job, keep_going) in PLACES.into_iter().zip([false, true, false]) {
            let mut needs = layers();
            needs[job as usize].push(COUNT as usize - 1);
            needs[COUNT as usize - 1].push(job as usize);
            let message = format!("job {job} waits for a dependency cycle");
            assert_eq!(build(&needs, keep_going, &[]).1, [message]);
        }
    }

    #[test]
    fn a_cancellation_during_the_last_job_is_not_a_failure() {
        let (_watchdog, token, started) = (watchdog(), CancelToken::new(), AtomicU32::new(0));
        let run = |_| {
            if started.fetch_add(1, SeqCst) + 1 == COUNT {
                token.cancel();
            }
            Ok(())
        };
        let result = concurrent!(cancel = &token, Ok(run_graph(&layers(), 4, false, run)));
        result.unwrap().unwrap();
    }

    #[test]
    fn a_cancellation_is_not_taken_for_a_cycle() {
        let (_watchdog, token) = (watchdog(), CancelToken::new());
        let cancel = |_| {
            token.cancel();
            Ok(())
        };
        let errors =
            concurrent!(cancel = &token, Ok(run_graph(&layers(), 4, true, cancel).unwrap_err()));
        assert_eq!(errors.unwrap()[0].to_string(), "cancelled on request");
    }
}
