//! The recipes that time out, retry or cancel work without a server, and the example of `race!`.

mod giving_up {
    recipe!("recipes.give-up-on-a-call-that-cannot-be-interrupted");

    #[test]
    fn returns_the_value_of_every_call() {
        let _watchdog = watchdog();
        let values = concurrent!(
            limit = 8,
            for id in 0..COUNT {
                abandon_if_cancelled(move |_| id)
            }
        );
        assert_eq!(values, Ok(ids()));
        assert_eq!(abandon_if_cancelled(|_| 7), Ok(7));
    }

    #[test]
    fn only_the_token_tells_the_call_its_deadline() {
        let _watchdog = watchdog();
        let call = |token: CancelToken| (concurrent_block::time_left(), token.time_left());
        let (current, passed) = concurrent!(timeout = HOUR, abandon_if_cancelled(call)).unwrap();
        assert_eq!(current, Ok(None));
        assert!(passed.unwrap().is_some_and(|left| left <= HOUR));
    }

    #[test]
    fn returns_while_the_call_is_blocked_and_lets_the_call_finish() {
        let _watchdog = watchdog();
        let (release, released) = mpsc::channel();
        let (effect, effects) = mpsc::channel();
        let token = CancelToken::new();
        let ctrl_c = token.clone();
        let call = move |_| {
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
                        abandon_if_cancelled(|_| thread::sleep(HOUR))?;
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

    use concurrent_block::Failure;

    fn busy() -> io::Error {
        io::Error::new(ErrorKind::ResourceBusy, "503")
    }

    #[track_caller]
    fn assert_gave_up(result: anyhow::Result<()>, message: &str) {
        let error = result.unwrap_err();
        assert_eq!(format!("{error:#}"), message);
        assert!(error.is::<Cancelled>());
    }

    #[test]
    fn retries_only_temporary_errors() {
        let _watchdog = watchdog();
        for bad in PLACES.into_iter().chain([NOWHERE]) {
            let result = concurrent!(
                limit = 32,
                for id in 0..COUNT {
                    let attempts = AtomicU32::new(0);
                    with_retries(HOUR, HOUR, || match attempts.fetch_add(1, SeqCst) {
                        0 if id % 100 == 0 => Err(ErrorKind::TimedOut.into()),
                        1 => Err(busy()),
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
            let never_answers = || Err::<(), _>(cancellation().into());
            let result = with_retries(Duration::from_millis(30), attempt_timeout, never_answers);
            assert_eq!(result.unwrap_err().downcast_ref(), Some(&Cancelled::TimedOut));
        }
    }

    #[test]
    fn a_timeout_does_not_replace_the_last_real_error() {
        let _watchdog = watchdog();
        let (token, attempts) = (CancelToken::new(), AtomicU32::new(0));
        let attempt = || match attempts.fetch_add(1, SeqCst) {
            0 => Err(ErrorKind::ConnectionRefused.into()),
            1 => Err(busy()),
            _ => {
                token.cancel(); // This stands in for the deadline.
                Err(ErrorKind::TimedOut.into())
            }
        };
        let result = concurrent!(cancel = &token, with_retries(HOUR, HOUR, attempt));
        assert_gave_up(result, "cancelled on request: 503");
    }

    #[test]
    fn keeps_the_first_timeout_or_a_real_error_through_a_cancellation_during_an_attempt() {
        let _watchdog = watchdog();
        for kind in [ErrorKind::TimedOut, ErrorKind::ResourceBusy] {
            let (token, attempts) = (CancelToken::new(), AtomicU32::new(0));
            let attempt = || {
                if attempts.fetch_add(1, SeqCst) == 0 {
                    return Err(io::Error::new(kind, "from the server"));
                }
                token.cancel();
                Err(cancellation().into())
            };
            let result = concurrent!(cancel = &token, with_retries(HOUR, HOUR, attempt));
            assert_gave_up(result, "cancelled on request: from the server");
        }
    }

    #[test]
    fn collecting_the_errors_shows_which_part_kept_failing() {
        let _watchdog = watchdog();
        let (token, attempts) = (CancelToken::new(), AtomicU32::new(0));
        let upload = |part| {
            if part != 3 {
                return Err::<(), _>(cancellation().into());
            }
            if attempts.fetch_add(1, SeqCst) == 1 {
                token.cancel(); // This stands in for the deadline.
            }
            Err(busy())
        };
        let errors = concurrent!(
            cancel = &token,
            on_error = collect,
            for part in 0..4 {
                with_retries(HOUR, HOUR, || upload(part))
            }
        );
        let is_busy = |failure: &Failure<_>| failure.to_string().ends_with(": 503");
        let items = errors.unwrap_err().into_iter().filter(is_busy).map(|failure| failure.item);
        assert!(items.eq([Some(3)]));
    }

    #[test]
    fn ends_at_the_deadline_of_a_block_that_has_ended() {
        let _watchdog = watchdog();
        // On a busy machine, the deadline can pass before the block ends and cancel the token.
        let token_of_block = |millis| {
            let token = concurrent!(timeout = Duration::from_millis(millis), {
                Ok(CancelToken::current())
            });
            token.ok().filter(|token| !token.is_cancelled())
        };
        let token = [30, 300, 3000, 30_000].into_iter().find_map(token_of_block).unwrap();
        let result = concurrent!(cancel = &token, with_retries(HOUR, HOUR, || Err(busy())));
        assert_gave_up(result, "timed out: 503");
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
