//! The recipes that find out which items failed.

mod first_error {
    recipe!("recipes.find-out-which-items-failed-or-panicked");

    #[test]
    fn names_the_item_that_failed_or_panicked() {
        let _watchdog = watchdog();
        let paths = texts(NOWHERE);
        check_all(&paths, |_| Ok(())).unwrap();
        for bad in PLACES {
            let message = |failure: fn() -> anyhow::Result<()>| {
                let check = |path: &str| match path.parse::<u32>()? {
                    id if id == bad => failure(),
                    id if id + 1 == bad => Err(cancellation().into()),
                    _ => Ok(()),
                };
                format!("{:#}", check_all(&paths, check).unwrap_err())
            };
            assert_eq!(message(|| Err(cause().into())), format!("checking {bad}: the cause"));
            let panic = || crate::support::throw("bug");
            assert_eq!(message(panic), format!("checking {bad}: panicked"));
        }
    }
}

mod parts_to_retry {
    recipe!("recipes.find-out-which-items-failed-or-panicked-2");

    /// No part is equal to its index.
    fn parts() -> Vec<u32> {
        (COUNT..2 * COUNT).collect()
    }

    #[test]
    fn returns_only_the_failed_parts_if_every_part_started() {
        let _watchdog = watchdog();
        assert_eq!(upload_all(&parts(), HOUR, |_| Ok(())), []);
        let bad = PLACES.map(|place| COUNT + place);
        let upload = |part| if bad.contains(&part) { Err(cause()) } else { Ok(()) };
        assert_eq!(upload_all(&parts(), HOUR, upload), bad);
    }

    #[test]
    fn returns_each_part_that_is_missing_after_a_cancellation_once() {
        let _watchdog = watchdog();
        for place in PLACES {
            let (token, uploaded) = (CancelToken::new(), Mutex::new(Vec::new()));
            let upload = |part| {
                if part == COUNT + place {
                    token.cancel(); // This stands in for the deadline.
                }
                concurrent_block::checkpoint()?;
                fail_at(0, part % 7)?;
                uploaded.lock().unwrap().push(part);
                Ok(())
            };
            let retry = concurrent!(cancel = &token, Ok(upload_all(&parts(), HOUR, upload)));
            let mut all = [retry.unwrap(), uploaded.into_inner().unwrap()].concat();
            all.sort();
            assert_eq!(all, parts());
        }
    }

    #[test]
    fn returns_every_part_if_the_block_never_starts() {
        assert_eq!(upload_all(&parts(), Duration::ZERO, |_| Ok(())), parts());
    }
}
