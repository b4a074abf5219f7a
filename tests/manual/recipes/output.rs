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

mod long_lived_writer {
    recipe!("recipes.implement-write-with-a-concurrent-loop");

    use flate2::{Compression, read::GzDecoder, write::GzEncoder};

    fn write_lines(out: &mut impl Write, count: u32) -> io::Result<()> {
        (0..count).try_for_each(|n| writeln!(out, "line {n} of {count}: {}", n % 97))
    }

    fn lines(count: u32) -> Vec<u8> {
        let mut bytes = Vec::new();
        write_lines(&mut bytes, count).unwrap();
        bytes
    }

    #[test]
    fn small_writes_compress_as_well_as_without_the_encoder() {
        let _watchdog = watchdog();
        let gzip = || GzEncoder::new(Vec::new(), Compression::default());
        let mut plain = gzip();
        write_lines(&mut plain, 20_000).unwrap();
        let plain = plain.finish().unwrap();

        let mut encoder = Encoder::new(Ok, gzip());
        write_lines(&mut encoder, 20_000).unwrap();
        let encoded = encoder.finish().unwrap().finish().unwrap();

        assert!(encoded.len() * 100 <= plain.len() * 105, "{} {}", encoded.len(), plain.len());
        assert!(io::read_to_string(GzDecoder::new(&*encoded)).unwrap().as_bytes() == lines(20_000));
    }

    #[test]
    fn the_data_is_in_the_file_after_a_flush_and_after_a_drop() {
        let _watchdog = watchdog();
        let file = tempfile::NamedTempFile::new().unwrap();
        let out = io::BufWriter::with_capacity(1 << 22, file.reopen().unwrap());
        let mut encoder = Encoder::new(|chunk| Ok(chunk.to_ascii_uppercase()), out);
        let mut expected = Vec::new();
        for count in [0, 1, 20_000, 3] {
            encoder.write_all(&lines(count)).unwrap();
            encoder.flush().unwrap();
            expected.extend(lines(count).to_ascii_uppercase());
            assert!(fs::read(&file).unwrap() == expected);
        }
        encoder.write_all(b"end").unwrap();
        drop(encoder);
        assert!(fs::read(&file).unwrap() == [&expected, &b"END"[..]].concat());
    }

    /// Writes `COUNT` lines of 2 KiB, which fill more chunks than the loop can hold. The line at
    /// the position `marked` starts with `!`.
    fn write_long_lines(out: &mut impl Write, marked: u32) -> io::Result<()> {
        for id in 0..COUNT {
            out.write_all(if id == marked { b"!" } else { b"." })?;
            out.write_all(&[b'.'; 2046])?;
            out.write_all(b"\n")?;
        }
        Ok(())
    }

    /// Checks that the failure of `make()` is reported both with and without a flush.
    fn assert_fails<W>(make: impl Fn() -> Encoder<W>, marked: u32) {
        let mut encoder = make();
        assert_cause(write_long_lines(&mut encoder, marked).and_then(|()| encoder.finish()));

        let mut encoder = make();
        assert_cause(write_long_lines(&mut encoder, marked).and_then(|()| encoder.flush()));
        assert!(encoder.write(b"more").is_err() && encoder.flush().is_err());
        assert!(encoder.finish().is_err());
    }

    #[test]
    fn reports_a_failure_of_the_encoding() {
        let _watchdog = watchdog();
        let encode = |chunk: Vec<u8>| if chunk.contains(&b'!') { Err(cause()) } else { Ok(chunk) };
        for marked in PLACES {
            assert_fails(|| Encoder::new(encode, io::sink()), marked);
        }
    }

    #[test]
    fn reports_a_failure_behind_a_chunk_that_is_stuck() {
        let _watchdog = watchdog();
        let encode = |chunk: Vec<u8>| match chunk[0] {
            b'!' => Err(cause()),
            _ => Err(cancellation().into()),
        };
        let mut encoder = Encoder::new(encode, io::sink());
        encoder.write_all(&[b'.'; CHUNK_SIZE]).unwrap();
        encoder.write_all(b"!").unwrap();
        assert_cause(encoder.finish());
    }

    #[test]
    fn an_interrupted_encoding_is_not_retried_and_lost() {
        let _watchdog = watchdog();
        let encode = |chunk: Vec<u8>| match chunk.contains(&b'!') {
            true => Err(io::Error::new(ErrorKind::Interrupted, cause())),
            false => Ok(chunk),
        };
        for marked in PLACES {
            assert_fails(|| Encoder::new(encode, io::sink()), marked);
        }
    }

    #[test]
    fn keeps_encoding_in_a_cancelled_task() {
        let _watchdog = watchdog();
        let encode = |chunk| Ok(concurrent_block::checkpoint().map(|()| chunk)?);
        let encoded = concurrent!({
            CancelToken::current().cancel();
            let mut encoder = Encoder::new(encode, Vec::new());
            write_lines(&mut encoder, COUNT).and_then(|()| encoder.finish())
        });
        assert!(encoded.unwrap() == lines(COUNT));
    }

    #[test]
    fn reports_a_failure_of_the_inner_writer() {
        let _watchdog = watchdog();
        for room in PLACES.into_iter().chain([COUNT]) {
            assert_fails(|| Encoder::new(Ok, FullAfter(room)), NOWHERE);
        }
    }

    #[test]
    fn reports_a_panic() {
        let _watchdog = watchdog();
        let mut encoder = Encoder::new(|_| crate::support::throw("bug"), io::sink());
        let result = write_long_lines(&mut encoder, NOWHERE).and_then(|()| encoder.flush());
        assert_eq!(result.unwrap_err().to_string(), "the encoder panicked");
    }
}
