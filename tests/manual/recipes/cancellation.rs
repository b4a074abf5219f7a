//! The recipes under "Timeouts and cancellation" that need no server, and the example of `race!`.

mod giving_up {
    recipe!("recipes.give-up-on-a-call-that-cannot-be-interrupted");

    #[test]
    fn returns_the_value_of_every_call() {
        let _watchdog = watchdog();
        let values = concurrent!(
            limit = 8,
            for id in 0..COUNT {
                abandon_if_cancelled(move || id)
            }
        );
        assert_eq!(values, Ok(ids()));
        assert_eq!(abandon_if_cancelled(|| 7), Ok(7));
    }

    #[test]
    fn returns_while_the_call_is_blocked_and_lets_the_call_finish() {
        let _watchdog = watchdog();
        let (release, released) = mpsc::channel();
        let (effect, effects) = mpsc::channel();
        let token = CancelToken::new();
        let ctrl_c = token.clone();
        let call = move || {
            ctrl_c.cancel();
            effect.send(released.recv())
        };
        let result = concurrent!(cancel = &token, abandon_if_cancelled(call));
        assert_eq!(result, Err(Cancelled::Requested));
        release.send("late").unwrap();
        assert_eq!(effects.recv(), Ok(Ok("late")));
    }

    #[test]
    fn reports_the_error_of_another_item() {
        let _watchdog = watchdog();
        for bad in PLACES {
            assert_cause(concurrent!(
                limit = 8,
                for id in 0..COUNT {
                    if id + 1 == bad {
                        abandon_if_cancelled(|| thread::sleep(HOUR))?;
                    }
                    fail_at(bad, id)
                }
            ));
        }
    }
}

#[cfg(unix)]
mod child_process {
    recipe!("recipes.kill-a-child-process-after-a-timeout");

    #[test]
    fn kills_the_running_children_and_reports_the_one_that_failed() {
        let _watchdog = watchdog();
        // A process takes far longer to start than an item, so this test has fewer items.
        for bad in [0, 50, 99] {
            let result = concurrent!(
                limit = 8,
                for id in 0..100 {
                    match id {
                        _ if id == bad => run(&mut Command::new("false")),
                        _ if id % 40 == 1 => run(Command::new("sleep").arg("3600")),
                        _ => run(&mut Command::new("true")),
                    }
                }
            );
            assert_eq!(result.unwrap_err().to_string(), "\"false\": exit status: 1");
        }
        assert_kind(run(&mut Command::new("./missing")), ErrorKind::NotFound);
    }

    #[test]
    fn starts_no_child_after_the_deadline() {
        let _watchdog = watchdog();
        let result = concurrent!(timeout = Duration::from_millis(1), {
            cancellation();
            concurrent!(for _ in 0..COUNT {
                run(&mut Command::new("./missing"))
            })
        });
        assert_cancelled(result, Cancelled::TimedOut);
    }
}

mod inner_loop {
    recipe!("recipes.stop-an-inner-loop-when-the-outer-block-is-cancelled");

    #[test]
    fn stops_with_one_error_for_all_the_skipped_items() {
        let _watchdog = watchdog();
        for place in PLACES {
            let token = CancelToken::new();
            let check = |page| {
                if page == place {
                    token.cancel();
                }
                Ok(())
            };
            let errors =
                concurrent!(cancel = &token, Ok(check_pages(u32::MAX, check).unwrap_err()));
            let errors: Vec<_> =
                errors.unwrap().into_iter().map(|it| it.error.to_string()).collect();
            assert_eq!(errors, ["cancelled on request"]);
        }
    }

    #[test]
    fn collects_every_error_outside_a_block() {
        let _watchdog = watchdog();
        let check = |page| if PLACES.contains(&page) { Err(cause()) } else { Ok(()) };
        let errors = check_pages(COUNT, check).unwrap_err();
        assert!(errors.iter().map(|it| it.item).eq(PLACES.map(|place| Some(place as usize))));
    }
}

mod timeout_for_each_item {
    recipe!("recipes.give-each-item-its-own-timeout");

    #[test]
    fn fetches_every_item_or_reports_the_cause() {
        let _watchdog = watchdog();
        assert_all_ids(fetch_all(&ids(), HOUR, |id| fail_at(NOWHERE, id)).unwrap());
        for bad in PLACES {
            assert_cause(fetch_all(&ids(), HOUR, |id| fail_at(bad, id)));
            let stall = |id| fail_at(bad, id).map_err(|_| cancellation().into());
            let result = fetch_all(&ids(), Duration::from_millis(10), stall);
            assert_cancelled(result, Cancelled::TimedOut);
        }
    }
}

mod retries {
    recipe!("recipes.retry-until-a-deadline");

    #[test]
    fn retries_a_timeout_and_no_other_error() {
        let _watchdog = watchdog();
        for bad in PLACES.into_iter().chain([NOWHERE]) {
            let result = concurrent!(
                limit = 32,
                for id in 0..COUNT {
                    let attempts = AtomicU32::new(0);
                    with_retries(HOUR, || match attempts.fetch_add(1, SeqCst) {
                        0 | 1 if id % 100 == 0 => Err(ErrorKind::TimedOut.into()),
                        _ => fail_at(bad, id),
                    })
                }
            );
            if bad == NOWHERE { assert_all_ids(result.unwrap()) } else { assert_cause(result) }
        }
    }

    #[test]
    fn ends_at_the_overall_deadline() {
        let _watchdog = watchdog();
        for attempt_timeout in [Duration::from_millis(1), HOUR] {
            let result = concurrent!(timeout = Duration::from_millis(30), {
                with_retries(attempt_timeout, || Err::<(), _>(cancellation().into()))
            });
            assert_cancelled(result, Cancelled::TimedOut);
        }
    }
}

mod late_tasks {
    recipe!("recipes.find-out-which-tasks-are-delaying-a-block");

    static LOG: Mutex<Vec<String>> = Mutex::new(Vec::new());

    #[test]
    fn names_a_late_task_while_it_is_still_running() {
        let _watchdog = watchdog();
        for late in PLACES {
            let token = CancelToken::new();
            let log = |line| LOG.lock().unwrap().push(line);
            _ = concurrent!(
                cancel = &token,
                limit = 1,
                for id in 0..COUNT {
                    report_if_late(&id.to_string(), log, || {
                        if id == late {
                            token.cancel();
                            assert_eq!(*LOG.lock().unwrap(), [format!("waiting for {late}")]);
                        }
                    })
                }
            );
            let log = std::mem::take(&mut *LOG.lock().unwrap());
            assert!(log.len() == 2 && log[1].starts_with(&format!("{late} ended ")), "{log:?}");
        }
    }
}

#[cfg(unix)]
mod ctrl_c {
    recipe!("recipes.handle-ctrl-c");

    use std::{env, process::Command};

    #[test]
    fn the_first_signal_cancels_the_block_and_the_second_ends_the_process() {
        let _watchdog = watchdog();
        if let Ok(place) = env::var("CTRL_C_AT") {
            return press_twice(place.parse().unwrap());
        }
        for place in PLACES {
            let output = Command::new(env::current_exe().unwrap())
                .args([thread::current().name().unwrap(), "--exact", "--nocapture"])
                .env("CTRL_C_AT", place.to_string())
                .output()
                .unwrap();
            assert!(String::from_utf8_lossy(&output.stdout).contains("Err(Requested)"));
            assert_eq!(output.status.code(), Some(130));
        }
    }

    fn press_twice(place: u32) {
        let press = || Command::new("sh").args(["-c", "kill -INT $PPID"]).status().unwrap();
        let stop = cancelled_by_ctrl_c().unwrap();
        let result = concurrent!(
            cancel = &stop,
            limit = 8,
            for id in 0..COUNT {
                if id == place {
                    press();
                    sleep(HOUR)?;
                }
            }
        );
        println!("{result:?}");
        press();
        thread::sleep(HOUR);
    }
}

mod graceful_shutdown {
    recipe!("recipes.shut-down-gracefully");

    #[test]
    fn finishes_the_running_jobs_and_leaves_the_rest() {
        let _watchdog = watchdog();
        for place in PLACES {
            let (shutdown, done) = (CancelToken::new(), Mutex::new(Vec::new()));
            let mut jobs = detached(|| 0..COUNT);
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
            assert_all_ids(done.into_iter().chain(jobs.map(|job| job.to_string())));
        }
    }

    #[test]
    fn cancels_a_job_that_outlasts_the_grace_period() {
        let _watchdog = watchdog();
        let shutdown = CancelToken::new();
        let run = |_| {
            shutdown.cancel();
            Err(cancellation().into())
        };
        let result = serve(0.., run, &shutdown, Duration::from_millis(1));
        assert_cancelled(result, Cancelled::Requested);
    }

    #[test]
    fn reports_a_failed_job_while_the_input_is_idle() {
        let _watchdog = watchdog();
        for bad in PLACES {
            let (_open, idle) = mpsc::channel();
            let jobs = detached(|| (0..COUNT).chain(idle));
            assert_cause(serve(jobs, |job| fail_at(bad, job).map(drop), &CancelToken::new(), HOUR));
        }
    }

    #[test]
    fn does_not_take_an_outer_deadline_for_the_end_of_the_input() {
        let _watchdog = watchdog();
        let (_open, idle) = mpsc::channel::<u32>();
        let result = concurrent!(timeout = Duration::from_millis(10), {
            serve(detached(|| idle), |_| Ok(()), &CancelToken::new(), HOUR)
        });
        assert_cancelled(result, Cancelled::TimedOut);
    }
}

mod backup_server {
    recipe!("macros.examples");

    #[test]
    fn asks_the_backup_at_once_and_only_if_the_primary_fails() {
        let _watchdog = watchdog();
        let backups = AtomicU32::new(0);
        for id in 0..COUNT {
            let ask = |server: &str| match server {
                "primary" if PLACES.contains(&id) => Err(cause()),
                "primary" => Ok(id.to_string()),
                _ => Ok(format!("backup {}", backups.fetch_add(1, SeqCst))),
            };
            let answer = ask_with_backup(ask, HOUR).unwrap();
            assert_eq!(answer.starts_with("backup"), PLACES.contains(&id));
        }
        assert_eq!(backups.into_inner(), 3);
    }

    #[test]
    fn asks_the_backup_if_the_primary_is_slow() {
        let _watchdog = watchdog();
        let ask = |server: &str| match server {
            "primary" => Err(cancellation().into()),
            _ => Ok(server.to_owned()),
        };
        assert_eq!(ask_with_backup(ask, Duration::from_millis(1)).unwrap(), "backup");
    }

    #[test]
    fn reports_both_errors() {
        let _watchdog = watchdog();
        let errors = ask_with_backup(|server| Err(io::Error::other(server)), HOUR).unwrap_err();
        assert!(errors.iter().map(|it| it.error.to_string()).eq(["primary", "backup"]));
    }
}
