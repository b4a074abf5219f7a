//! The recipes under "Input" and "Working with other code".

mod standard_input {
    recipe!("recipes.read-lines-from-standard-input");

    #[test]
    fn keeps_every_line_of_a_long_input() {
        let lines = || (0..30 * COUNT).map(|n| n.to_string());
        let text = lines().collect::<Vec<_>>().join("\n");
        assert!(batches(text.as_bytes()).flatten().map(Result::unwrap).eq(lines()));
        assert!(batches(text.as_bytes()).count() < 20);
    }

    #[test]
    fn a_batch_does_not_wait_for_the_rest_of_a_line() {
        struct Silent;

        impl Read for Silent {
            fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
                panic!("this read would block")
            }
        }

        let batch = batches(b"1\n2\n3".chain(Silent)).next().unwrap();
        assert!(batch.into_iter().map(Result::unwrap).eq(["1", "2"]));
    }
}

mod iterator_that_is_not_send {
    recipe!("recipes.loop-over-an-iterator-that-is-not-send");

    #[test]
    fn parses_every_row_or_reports_the_cause() {
        let _watchdog = watchdog();
        let parse = |unreadable, unparsable| {
            parse_rows(|| {
                let texts = std::rc::Rc::new(texts(unparsable));
                (0..COUNT).map(move |id| fail_at(unreadable, id).map(|_| texts[id as usize].into()))
            })
        };
        assert_eq!(parse(NOWHERE, NOWHERE).unwrap(), ids());
        for bad in PLACES {
            assert_cause(parse(bad, NOWHERE));
            assert!(parse(NOWHERE, bad).unwrap_err().is::<std::num::ParseIntError>());
        }
    }
}

mod boxed_error_of_a_task {
    recipe!("recipes.return-a-boxed-error-that-is-not-send");

    #[test]
    fn loads_everything_or_keeps_the_message() {
        let _watchdog = watchdog();
        let load = |bad| load_all(&ids(), |id| Ok(fail_at(bad, id)?));
        assert_eq!(load(NOWHERE).unwrap(), texts(NOWHERE));
        for bad in PLACES {
            assert_cause(load(bad));
        }
    }
}

/// The form that the recipe for boxed errors gives for a consumer.
mod boxed_error_of_a_consumer {
    use std::{error::Error, num::ParseIntError};

    use concurrent_block::{Results, concurrent};

    use crate::tools::*;

    fn add_up(mut numbers: Results<'_, u32, ParseIntError>) -> Result<u32, Box<dyn Error>> {
        numbers.try_fold(0_u32, |sum, n| Ok(sum.checked_add(n?).ok_or("the sum is too large")?))
    }

    fn total(texts: &[&str]) -> Result<u32, Box<dyn Error>> {
        concurrent!(
            for text in texts {
                text.parse()
            },
            in_order = |numbers| Ok(add_up(numbers))
        )?
    }

    #[test]
    fn reports_the_errors_of_the_items_and_of_the_consumer() {
        let _watchdog = watchdog();
        assert_eq!(total(&texts(NOWHERE)).unwrap(), (0..COUNT).sum::<u32>());
        for bad in PLACES {
            let mut texts = texts(bad);
            assert!(total(&texts).unwrap_err().is::<ParseIntError>());
            texts[bad as usize] = "4294967295";
            assert_eq!(total(&texts).unwrap_err().to_string(), "the sum is too large");
        }
    }
}

mod from_async_code {
    recipe!("recipes.call-a-block-from-async-code");

    #[test]
    fn every_thread_can_use_the_runtime() {
        let (_watchdog, runtime) = (watchdog(), Builder::new_current_thread().build().unwrap());
        for bad in PLACES.into_iter().chain([NOWHERE]) {
            let eight_threads = Events::new();
            let work = move |id| {
                if id < 8 && bad > 8 {
                    eight_threads.add();
                    eight_threads.wait_for(8);
                }
                drop(Handle::current());
                fail_at(bad, id)
            };
            let result = runtime.block_on(map_blocking(ids(), work));
            if bad == NOWHERE { assert_all_ids(result.unwrap()) } else { assert_cause(result) }
        }
    }

    #[test]
    fn dropping_the_future_cancels_the_block() {
        let (_watchdog, runtime) = (watchdog(), Builder::new_current_thread().build().unwrap());
        let (event, events) = mpsc::channel();
        let work = move |_| {
            event.send(None).unwrap();
            event.send(Some(cancellation())).map_err(io::Error::other)
        };
        let future = runtime.spawn(map_blocking(ids(), work));
        runtime.block_on(tokio::task::yield_now());
        assert_eq!(events.recv(), Ok(None));
        future.abort();
        assert!(runtime.block_on(future).unwrap_err().is_cancelled());
        let reasons: Vec<_> = events.into_iter().flatten().collect();
        assert!((1..=8).contains(&reasons.len()) && reasons[0] == Cancelled::Requested);
    }
}
