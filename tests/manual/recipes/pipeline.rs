//! The recipe for a pipeline. Its stages open the files, convert the lines and write the lines.

recipe!("recipes.build-a-pipeline-of-several-stages");

/// Runs the pipeline over [`COUNT`] inputs of one line each. The first two stages call `open` and
/// `convert` with the position of the item.
fn run(
    open: impl Fn(u32) -> io::Result<String> + Sync,
    convert: impl Fn(u32) -> io::Result<String> + Sync,
    out: impl Write,
) -> io::Result<()> {
    let open = |path: &str| open(path.parse().unwrap()).map(io::Cursor::new);
    convert_files(&texts(NOWHERE), open, |line| convert(line.parse().unwrap()), out)
}

/// A stage in which the item `bad` fails, and the items for which `is_stuck` holds wait for a
/// cancellation.
fn stage(bad: u32, is_stuck: impl Fn(u32) -> bool) -> impl Fn(u32) -> io::Result<String> {
    move |id| if is_stuck(id) { Err(cancellation().into()) } else { fail_at(bad, id) }
}

/// A writer that calls a closure for each write, and that must not be flushed unless it is `whole`.
struct Watched<F> {
    on_write: F,
    whole: bool,
}

impl<F: FnMut(&[u8])> Write for Watched<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        (self.on_write)(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        assert!(self.whole, "incomplete output was flushed");
        Ok(())
    }
}

fn never_flushed() -> impl Write {
    Watched { on_write: |_: &[u8]| {}, whole: false }
}

#[test]
fn a_failure_of_the_first_stage_wakes_the_earlier_items_of_every_stage() {
    let _watchdog = watchdog();
    for bad in PLACES {
        let open = stage(bad, |id| id + 1 == bad);
        assert_cause(run(open, stage(NOWHERE, |id| id + 2 == bad), never_flushed()));
    }
}

#[test]
fn a_failure_of_the_second_stage_wakes_both_stages() {
    let _watchdog = watchdog();
    for bad in PLACES {
        let convert = stage(bad, |id| id + 1 == bad);
        assert_cause(run(stage(NOWHERE, |id| id > bad), convert, never_flushed()));
    }
}

#[test]
fn a_failed_write_or_flush_wakes_both_stages() {
    let _watchdog = watchdog();
    for room in PLACES.into_iter().chain([COUNT]) {
        let (open, convert) = (stage(NOWHERE, |id| id > room + 1), stage(NOWHERE, |id| id > room));
        assert_cause(run(open, convert, FullAfter(room)));
    }
}

#[test]
fn an_outer_cancellation_is_never_a_success() {
    let _watchdog = watchdog();
    for place in PLACES {
        let token = CancelToken::new();
        let open = |id| {
            if id == place {
                token.cancel();
            }
            fail_at(NOWHERE, id)
        };
        let convert = |id| fail_at(NOWHERE, id);
        let result = concurrent!(cancel = &token, run(open, convert, never_flushed()));
        assert_cancelled(result, Cancelled::Requested);
    }
}

#[test]
fn a_failure_of_any_stage_ends_an_endless_file() {
    let _watchdog = watchdog();
    let converted = Events::new();
    let open = |path: &str| {
        if path == "bad" {
            converted.wait_for(COUNT as usize);
            return Err(cause());
        }
        Ok(io::repeat(b'\n'))
    };
    let convert = |line| {
        converted.add();
        Ok(line)
    };
    assert_cause(convert_files(&["endless", "bad"], open, convert, never_flushed()));
    assert_cause(convert_files(&["endless"], open, |_| Err(cause()), never_flushed()));
    assert_cause(convert_files(&["endless"], open, Ok, FullAfter(COUNT)));
}

#[test]
fn with_detached_a_later_failure_ends_a_read_that_blocks() {
    let _watchdog = watchdog();
    let (_open, stalled) = mpsc::channel();
    let result: io::Result<usize> = concurrent!(
        on_error = cancel,
        for input in [stalled] {
            Ok(input)
        },
        in_order = |inputs| concurrent!(
            on_error = cancel,
            limit = 2,
            for id in
                inputs.flat_map(|input| concurrent_block::detached(|| (0..9).chain(input.unwrap())))
            {
                fail_at(8, id)
            },
            in_order = |all| Ok(all.count())
        )
    );
    assert_cause(result);
}

/// A file that counts as open until it is dropped.
struct Counted<Guard>(File, Guard);

impl<Guard> Read for Counted<Guard> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}

#[test]
fn converts_thousands_of_files_with_few_items_in_memory() {
    // A stage holds `limit + buffer` items, and the next stage is reading one more.
    const MAX_FILES: usize = 8 + 32 + 1;
    const MAX_LINES: usize = 2 + 8 + 1;

    let (_watchdog, files) = (watchdog(), Files::new());
    let open_files: &Gauge = Box::leak(Box::default());
    let (opened, converted, written) = (Events::new(), Events::new(), Events::new());
    let open = |path: &str| {
        let file = Counted(File::open(path)?, open_files.enter());
        opened.add();
        Ok(file)
    };
    let convert = |line: String| {
        converted.add();
        assert!(converted.count() <= written.count() + MAX_LINES);
        Ok(line.to_uppercase())
    };
    let mut output = Vec::new();
    let on_write = |bytes: &[u8]| {
        // The writer starts late, so that the earlier stages run as far ahead as they can.
        opened.wait_for(MAX_FILES);
        converted.wait_for(MAX_LINES);
        output.extend_from_slice(bytes);
        if bytes.ends_with(b"\n") {
            written.add();
        }
    };
    convert_files(&files.paths(NOWHERE), open, convert, Watched { on_write, whole: true }).unwrap();

    let expected: String = (0..COUNT as usize).map(Files::content).collect();
    assert!(output == expected.to_uppercase().as_bytes());
    assert!(open_files.peak() <= MAX_FILES, "{}", open_files.peak());
}

#[test]
fn returns_the_error_of_an_unreadable_file() {
    let (_watchdog, files) = (watchdog(), Files::new());
    // Permissions do not stop root, so these paths are unreadable for other reasons.
    let folder = tempfile::tempdir().unwrap();
    let (missing, binary) = (folder.path().join("missing"), folder.path().join("binary"));
    fs::write(&binary, b"text\n\xff\n").unwrap();
    for unreadable in [&missing, &binary, folder.path()] {
        let expected = fs::read_to_string(unreadable).unwrap_err().kind();
        for place in PLACES {
            let mut paths = files.paths(NOWHERE);
            paths[place as usize] = unreadable.display().to_string().leak();
            let result = convert_files(&paths, |path| File::open(path), Ok, never_flushed());
            assert_kind(result, expected);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn returns_the_error_of_a_full_disk() {
    let (_watchdog, files) = (watchdog(), Files::new());
    // The size of the buffer decides whether the first write, a later write or the flush fails.
    for (capacity, is_early) in [(0, true), (16 << 10, true), (1 << 20, false)] {
        let disk = File::options().write(true).open("/dev/full").unwrap();
        let opened = Events::new();
        let open = |path: &str| File::open(path).inspect(|_| opened.add());
        let out = io::BufWriter::with_capacity(capacity, disk);
        assert_kind(convert_files(&files.paths(NOWHERE), open, Ok, out), ErrorKind::StorageFull);
        assert_eq!(opened.count() < COUNT as usize, is_early);
    }
}
