//! The functions that the page of pitfalls defines, and the mistakes that it describes.

mod truncated_input {
    use crate::tools::*;
    use concurrent_block::{checkpoint, concurrent};

    #[test]
    fn only_the_result_of_the_block_shows_that_the_producer_failed() {
        let _watchdog = watchdog();
        let (sender, receiver) = mpsc::channel::<u32>();
        let committed = Events::new();
        let produce = || {
            drop(sender);
            committed.wait_for(1); // This widens the moment before the error is recorded.
            Err::<(), _>(cause())
        };
        let receive = || {
            for _ in receiver {}
            checkpoint()?;
            committed.add();
            Ok(())
        };
        assert_cause(concurrent!(produce(), receive()));
        assert_eq!(committed.count(), 1);
    }
}

mod shared_value {
    use crate::tools::*;
    use concurrent_block::{checkpoint, concurrent, shield};
    use std::sync::OnceLock;

    /// Returns what a second request gets, after `load` has run for a request that timed out.
    fn second_request(load: fn() -> Result<(), Cancelled>) -> Result<(), Cancelled> {
        let shared = OnceLock::new();
        for millis in [1, 100, 10_000] {
            // A block whose deadline passes before it starts runs nothing, so that needs a retry.
            _ = concurrent!(timeout = Duration::from_millis(millis), {
                cancellation();
                *shared.get_or_init(load)
            });
            if shared.get().is_some() {
                break;
            }
        }
        concurrent!(timeout = HOUR, *shared.get_or_init(|| unreachable!()))
    }

    #[test]
    fn keeps_the_timeout_of_its_first_caller_unless_it_is_loaded_in_a_shield() {
        let _watchdog = watchdog();
        assert_eq!(second_request(checkpoint), Err(Cancelled::TimedOut));
        assert_eq!(second_request(|| shield(|| concurrent!(timeout = HOUR, checkpoint()))), Ok(()));
    }
}

mod borrowed_sender {
    recipe!("pitfalls.a-borrowed-sender-keeps-the-channel-open");

    #[test]
    fn stores_every_record() {
        let _watchdog = watchdog();
        let mut stored = Vec::new();
        let store = |record| {
            stored.push(record);
            Ok(())
        };
        produce_and_store(&ids(), |id| fail_at(NOWHERE, id), store).unwrap();
        assert_all_ids(stored);
    }

    #[test]
    fn a_closed_channel_never_hides_the_cause() {
        let _watchdog = watchdog();
        let ids: Vec<u32> = (0..10_000).collect();
        // A failure near the start is quick, so it is repeated often enough to meet the race.
        for bad in (0..300).chain([5000, 9999]) {
            let store = |record: String| fail_at(bad, record.parse().unwrap()).map(drop);
            assert_cause(produce_and_store(&ids, |id| fail_at(NOWHERE, id), store));
        }
        for bad in [0, 5000, 9999] {
            assert_cause(produce_and_store(&ids, |id| fail_at(bad, id), |_| Ok(())));
        }
    }
}

mod cleanup {
    recipe!("pitfalls.cleanup-does-not-run-in-a-cancelled-task");

    #[test]
    fn every_task_that_started_cleans_up() {
        let _watchdog = watchdog();
        for bad in PLACES {
            let (started, cleaned) = (Events::new(), Events::new());
            assert_cause(concurrent!(
                limit = 8,
                for id in 0..COUNT {
                    let work = || {
                        started.add();
                        if id + 1 == bad { Err(cancellation().into()) } else { fail_at(bad, id) }
                    };
                    with_cleanup(work, || {
                        cleaned.add();
                        Ok(())
                    })
                }
            ));
            assert_eq!(started.count(), cleaned.count());
        }
    }

    #[test]
    fn a_failed_cleanup_is_reported_unless_the_work_failed() {
        assert_cause(with_cleanup(|| Ok(()), || Err(cause())));
        assert_cause(with_cleanup(|| fail_at(0, 0), || Err(ErrorKind::NotFound.into())));
    }
}
