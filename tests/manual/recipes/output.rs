//! The recipes that write, search, count and keep the results of one loop.

mod in_input_order {
    recipe!("recipes.write-output-in-input-order");

    #[test]
    fn writes_every_line_before_the_first_bad_item() {
        let _watchdog = watchdog();
        for bad in PLACES.into_iter().chain([NOWHERE]) {
            let mut out = Vec::new();
            let error = write_squares(&texts(bad), &mut out).err();
            let expected: String = (0..bad.min(COUNT)).map(|n| format!("{}\n", n * n)).collect();
            assert_eq!(String::from_utf8(out).unwrap(), expected);
            assert_eq!(error.is_some_and(|it| it.is::<std::num::ParseIntError>()), bad != NOWHERE);
        }
    }

    #[test]
    fn reports_a_failed_write_or_flush() {
        let _watchdog = watchdog();
        for room in PLACES.into_iter().chain([COUNT]) {
            assert_cause(write_squares(&texts(NOWHERE), FullAfter(room)));
        }
    }
}

mod first_match {
    recipe!("recipes.stop-at-the-first-match");

    #[test]
    fn returns_the_match_or_the_error_that_comes_first_in_the_input() {
        let (_watchdog, files) = (watchdog(), Files::new());
        for place in PLACES {
            let word = format!("<{place}>");
            let paths = files.paths(place + 1);
            assert_eq!(first_file_with(&word, &paths).unwrap(), Some(paths[place as usize]));
            assert_kind(first_file_with(&word, &files.paths(place)), ErrorKind::NotFound);
        }
        let paths = files.paths(NOWHERE);
        assert_eq!(first_file_with("more", &paths).unwrap(), Some(paths[1]));
        assert_eq!(first_file_with("absent", &paths).unwrap(), None);
    }
}

mod progress_bar {
    recipe!("recipes.show-a-progress-bar");

    #[test]
    fn counts_each_result_once() {
        let (_watchdog, files) = (watchdog(), Files::new());
        let (paths, bar) = (files.paths(NOWHERE), ProgressBar::hidden());
        let sizes = file_sizes(&paths, &bar).unwrap();
        for (id, path) in paths.iter().enumerate() {
            assert_eq!(sizes[path], Files::content(id).len() as u64);
        }
        // Finishing a bar fills it, whatever it has counted.
        assert!(!bar.is_finished());
        assert_eq!(bar.position(), u64::from(COUNT));

        for missing in PLACES {
            let bar = ProgressBar::hidden();
            assert_kind(file_sizes(&files.paths(missing), &bar), ErrorKind::NotFound);
            assert!(!bar.is_finished() && bar.position() > 0);
        }
        let bar = ProgressBar::hidden();
        assert_kind(file_sizes(&["missing"; 100], &bar), ErrorKind::NotFound);
        assert_eq!(bar.position(), 1);
    }
}

mod partial_results {
    recipe!("recipes.keep-partial-results-after-an-error-or-a-timeout");

    #[test]
    fn keeps_every_item_after_one_that_is_stuck() {
        let _watchdog = watchdog();
        let ids: Vec<u32> = (0..100_000).collect();
        let fetched = AtomicU32::new(0);
        let fetch = |id| {
            if id == 1 {
                return Err(cancellation().into());
            }
            if fetched.fetch_add(1, SeqCst) + 1 == 99_999 {
                CancelToken::current().cancel(); // This stands in for the deadline.
            }
            Ok(String::new())
        };
        let mut pages = BTreeMap::new();
        assert_cancelled(fetch_pages(&ids, fetch, HOUR, &mut pages), Cancelled::Requested);
        assert_eq!(pages.len(), 99_999);
    }

    #[test]
    fn keeps_every_item_but_the_one_that_failed() {
        let _watchdog = watchdog();
        for bad in PLACES {
            let mut pages = BTreeMap::new();
            assert_cause(fetch_pages(&ids(), |id| fail_at(bad, id), HOUR, &mut pages));
            assert!(pages.into_keys().eq((0..COUNT).filter(|&id| id != bad)));
        }
    }

    #[test]
    fn reports_skipped_items_although_no_item_failed() {
        let _watchdog = watchdog();
        let outlast_the_deadline = |_| Ok(cancellation().to_string());
        let timeout = Duration::from_millis(1);
        let result = fetch_pages(&ids(), outlast_the_deadline, timeout, &mut BTreeMap::new());
        assert_cancelled(result, Cancelled::TimedOut);
    }
}

mod undoing {
    recipe!("recipes.keep-partial-results-after-an-error-or-a-timeout-2");

    use std::collections::BTreeSet;

    use concurrent_block::checkpoint;

    use crate::support::{payload_of, throw};

    /// The resources that are allocated.
    #[derive(Default)]
    struct Cloud(Mutex<BTreeSet<u32>>);

    impl Cloud {
        /// Allocates [`COUNT`] resources, and calls `failure` for the resource at `bad`. The
        /// allocations next to that position succeed only after the failure.
        fn allocate_all(
            &self,
            bad: u32,
            failure: impl Fn() -> io::Error + Sync,
        ) -> io::Result<Vec<u32>> {
            let allocate = |name: &str| {
                let id: u32 = name.parse().unwrap();
                if id == bad {
                    return Err(failure());
                }
                if id > bad || id + 3 >= bad {
                    cancellation();
                }
                assert!(self.0.lock().unwrap().insert(id));
                Ok(id)
            };
            let release = |id| {
                if checkpoint().is_ok() {
                    assert!(self.0.lock().unwrap().remove(&id));
                }
            };
            allocate_all(&texts(NOWHERE), allocate, release)
        }

        fn count(&self) -> usize {
            self.0.lock().unwrap().len()
        }
    }

    #[test]
    fn releases_nothing_after_a_success() {
        let (_watchdog, cloud) = (watchdog(), Cloud::default());
        assert_eq!(cloud.allocate_all(NOWHERE, cause).unwrap(), ids());
        assert_eq!(cloud.count(), COUNT as usize);
    }

    #[test]
    fn a_release_that_panics_does_not_keep_the_others_from_running() {
        let _watchdog = watchdog();
        let (allocated, released) = (AtomicU32::new(0), AtomicU32::new(0));
        let allocate = |name: &str| {
            fail_at(COUNT - 1, name.parse().unwrap()).map(|_| allocated.fetch_add(1, SeqCst))
        };
        let release = |id| {
            released.fetch_add(1, SeqCst);
            if id % 1000 == 0 {
                throw("bug")
            }
        };
        let allocate_all = || allocate_all(&texts(NOWHERE), allocate, release);
        assert_eq!(payload_of::<&str, _>(allocate_all), "bug");
        assert_eq!((allocated.into_inner(), released.into_inner()), (COUNT - 1, COUNT - 1));
    }

    #[test]
    fn releases_everything_after_an_error_a_panic_or_a_cancellation() {
        let (_watchdog, cloud) = (watchdog(), Cloud::default());
        for bad in PLACES {
            assert_cause(cloud.allocate_all(bad, cause));
            assert_eq!(cloud.count(), 0);

            assert_eq!(payload_of::<&str, _>(|| cloud.allocate_all(bad, || throw("bug"))), "bug");
            assert_eq!(cloud.count(), 0);

            let token = CancelToken::new();
            let interrupt = || {
                token.cancel();
                cancellation().into()
            };
            let result = concurrent!(cancel = &token, cloud.allocate_all(bad, interrupt));
            assert_cancelled(result, Cancelled::Requested);
            assert_eq!(cloud.count(), 0);
        }
    }
}
