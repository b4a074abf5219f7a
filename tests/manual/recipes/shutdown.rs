//! The recipe for a graceful shutdown.

recipe!("recipes.shut-down-gracefully");

use concurrent_block::detached;

use crate::scheduling::rate::paced_jobs;

#[test]
fn finishes_the_running_jobs_and_leaves_the_rest() {
    let _watchdog = watchdog();
    for place in PLACES {
        let (shutdown, done) = (CancelToken::new(), Mutex::new(Vec::new()));
        let mut jobs = detached(|| (0..COUNT).map(Ok));
        let run = |job: u32| {
            if job == place {
                shutdown.cancel();
            } else if job > place {
                _ = shutdown.sleep(HOUR);
            }
            concurrent_block::checkpoint()?;
            done.lock().unwrap().push(job.to_string());
            Ok(())
        };
        serve(&mut jobs, run, &shutdown, HOUR).unwrap();
        let done = done.into_inner().unwrap();
        assert!(done.len() <= place as usize + 8);
        assert_all_ids(done.into_iter().chain(jobs.map(|job| job.unwrap().to_string())));
    }
}

#[test]
fn loses_no_job_of_a_paced_source() {
    let _watchdog = watchdog();
    // Without an interval, the shutdown falls anywhere in `next`. With one, it falls in the wait.
    let paced = (0..30).map(|round| (round % 3, Duration::from_millis(1)));
    for (place, interval) in PLACES.map(|place| (place, Duration::ZERO)).into_iter().chain(paced) {
        let (shutdown, done) = (CancelToken::new(), Mutex::new(Vec::new()));
        let (mut queue, calls) = (0..COUNT, Events::new());
        let mut source = paced_jobs(&mut queue, interval);
        let mut jobs = iter::from_fn(|| {
            calls.add();
            source.next()
        });
        let run = |job: u32| {
            if job == place {
                calls.wait_for(place as usize + 2); // The loop has asked for the next job.
                shutdown.cancel();
            }
            done.lock().unwrap().push(job);
            Ok(())
        };
        serve(&mut jobs, run, &shutdown, HOUR).unwrap();
        let mut all = done.into_inner().unwrap();
        all.extend(jobs.next().map(Result::unwrap)); // The lent source goes on.
        drop(source);
        assert_all_ids(all.into_iter().chain(queue).map(|job| job.to_string()));
    }
}

#[test]
fn keeps_the_job_that_a_paced_source_was_reading_from_blocking_input() {
    let (_watchdog, shutdown) = (watchdog(), CancelToken::new());
    let ((sender, queue), stop) = (mpsc::channel(), shutdown.clone());
    let input = (0..COUNT).chain(iter::from_fn(move || {
        stop.cancel();
        queue.recv().ok()
    }));
    let (mut jobs, done) = (paced_jobs(detached(|| input), Duration::ZERO), Events::new());
    let run = |_| {
        done.add();
        Ok(())
    };
    serve(&mut jobs, run, &shutdown, HOUR).unwrap();
    sender.send(COUNT).unwrap();
    assert_eq!((done.count(), jobs.next().unwrap().unwrap()), (COUNT as usize, COUNT));
}

/// Serves [`COUNT`] jobs. The shutdown comes while the source takes the job at `place`, and the
/// source then returns `answer()`. Returns the result and the number of jobs that ran.
fn shut_down_in_next(
    place: u32,
    grace_period: Duration,
    answer: impl Fn() -> Option<io::Result<u32>> + Sync,
) -> (io::Result<()>, u32) {
    let (shutdown, done) = (CancelToken::new(), AtomicU32::new(0));
    let jobs = (0..COUNT).map_while(|job| {
        if job != place {
            return Some(Ok(job));
        }
        shutdown.cancel();
        answer()
    });
    let run = |_| {
        done.fetch_add(1, SeqCst);
        Ok(())
    };
    (serve(jobs, run, &shutdown, grace_period), done.into_inner())
}

#[test]
fn reports_an_error_of_the_input_during_the_shutdown() {
    let _watchdog = watchdog();
    for place in PLACES {
        assert_cause(shut_down_in_next(place, HOUR, || Some(Err(cause()))).0);
    }
    // The source has a timeout of its own.
    let (result, _) = shut_down_in_next(1, HOUR, || Some(Err(Cancelled::TimedOut.into())));
    assert_cancelled(result, Cancelled::TimedOut);
}

#[test]
fn runs_a_job_that_arrives_during_the_shutdown() {
    let _watchdog = watchdog();
    for (place, grace_period) in PLACES.into_iter().zip([Duration::ZERO, HOUR, Duration::ZERO]) {
        let (result, done) = shut_down_in_next(place, grace_period, || Some(Ok(place)));
        assert_eq!((result.unwrap(), done), ((), place + 1));
    }
}

#[test]
fn succeeds_if_only_the_input_outlasts_the_grace_period() {
    let _watchdog = watchdog();
    for last_answer in [|| None, || Some(Err(Cancelled::Requested.into()))] {
        let (shutdown, is_late) = (CancelToken::new(), Events::new());
        let mut first_job = Some(Ok(()));
        let jobs = iter::from_fn(|| {
            first_job.take().or_else(|| {
                shutdown.cancel();
                is_late.wait_for(1);
                last_answer()
            })
        });
        let notice_the_end_of_the_grace_period = |()| {
            cancellation();
            is_late.add();
            Ok(())
        };
        serve(jobs, notice_the_end_of_the_grace_period, &shutdown, Duration::ZERO).unwrap();
    }
}

#[test]
fn takes_no_job_after_an_earlier_shutdown() {
    let (_watchdog, shutdown) = (watchdog(), CancelToken::new());
    shutdown.cancel();
    let mut jobs = (0..COUNT).map(Ok);
    serve(&mut jobs, |_| Err(cause()), &shutdown, Duration::ZERO).unwrap();
    assert_eq!(jobs.len(), COUNT as usize);
}

#[test]
fn cancels_a_job_that_outlasts_the_grace_period() {
    let _watchdog = watchdog();
    let shutdown = CancelToken::new();
    let run = |_| {
        shutdown.cancel();
        Err(cancellation().into())
    };
    let result = serve((0..).map(Ok), run, &shutdown, Duration::from_millis(1));
    assert_cancelled(result, Cancelled::Requested);
}

#[test]
fn reports_a_failed_job_while_the_input_is_idle() {
    let _watchdog = watchdog();
    for bad in PLACES {
        let (_open, idle) = mpsc::channel();
        let jobs = detached(|| (0..COUNT).chain(idle).map(Ok));
        assert_cause(serve(jobs, |job| fail_at(bad, job).map(drop), &CancelToken::new(), HOUR));
    }
}

#[test]
fn does_not_take_an_outer_deadline_for_the_end_of_the_input() {
    let _watchdog = watchdog();
    let (_open, idle) = mpsc::channel::<u32>();
    let result = concurrent!(timeout = Duration::from_millis(10), {
        serve(detached(|| idle.into_iter().map(Ok)), |_| Ok(()), &CancelToken::new(), HOUR)
    });
    assert_cancelled(result, Cancelled::TimedOut);
}

#[test]
fn reports_an_error_of_the_input() {
    let _watchdog = watchdog();
    for bad in PLACES {
        let jobs = (0..COUNT).map(|job| fail_at(bad, job));
        assert_cause(serve(jobs, |_| Ok(()), &CancelToken::new(), HOUR));
    }
}

#[test]
fn a_shutdown_that_wakes_the_listener_does_not_cancel_the_running_job() {
    let _watchdog = watchdog();
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let client = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let (shutdown, events) = (CancelToken::new(), Events::new());
    let clients = iter::repeat_with(|| {
        events.add();
        accept(&listener)
    });
    let run = |mut stream: TcpStream| {
        events.wait_for(2); // The loop is waiting for a second client.
        shutdown.cancel();
        // A job that is cancelled by mistake notices it here.
        sleep(Duration::from_millis(50))?;
        stream.write_all(b"done")
    };
    serve(clients, run, &shutdown, HOUR).unwrap();
    assert_eq!(io::read_to_string(client).unwrap(), "done");
}

#[test]
#[cfg(target_os = "linux")]
fn the_timer_ends_with_the_last_job_even_after_a_panic() {
    use crate::support::{eventually, in_own_process, payload_of, thread_count, throw};

    in_own_process(|| {
        let threads = thread_count();
        let serve_one = |job: fn() -> io::Result<()>| {
            let shutdown = CancelToken::new();
            let run = |()| {
                shutdown.cancel();
                job()
            };
            serve(iter::once(Ok(())), run, &shutdown, HOUR)
        };
        serve_one(|| Ok(())).unwrap();
        assert_eq!(payload_of::<&str, _>(|| serve_one(|| throw("bug"))), "bug");
        eventually(|| thread_count() == threads);
    });
}
