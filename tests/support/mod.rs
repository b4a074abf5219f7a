//! Ways to order events and to watch them. Each test binary uses some.

#![allow(dead_code)]

use std::any::Any;
use std::io::{self, Write};
use std::panic::{self, AssertUnwindSafe, Location};
use std::process::{self, Command};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Condvar, Mutex, mpsc};
use std::time::{Duration, Instant};
use std::{env, thread};

use concurrent_block::{Cancelled, Results, sleep};

pub const HOUR: Duration = Duration::from_secs(3600);

#[derive(Debug, PartialEq)]
pub enum Error {
    Failed(usize),
    Cancelled(Cancelled),
}

impl From<Cancelled> for Error {
    fn from(reason: Cancelled) -> Self {
        Self::Cancelled(reason)
    }
}

pub fn ok<T>(value: T) -> Result<T, Error> {
    Ok(value)
}

pub fn fail(id: usize) -> Result<(), Error> {
    Err(Error::Failed(id))
}

/// A consumer that keeps every result.
pub fn all<T>(results: Results<'_, T, Error>) -> Result<Vec<Result<T, Error>>, Error> {
    Ok(results.collect())
}

/// A consumer that keeps every result in `seen`, and ignores the errors.
pub fn into<T>(
    seen: &mut Vec<Result<T, Error>>,
) -> impl FnOnce(Results<'_, T, Error>) -> Result<(), Error> {
    |results| {
        seen.extend(results);
        Ok(())
    }
}

/// Waits for the running block to be cancelled.
pub fn cancellation() -> Cancelled {
    sleep(Duration::MAX).unwrap_err()
}

/// Fails the test run if the guard is still alive after a minute.
#[track_caller]
pub fn watchdog() -> mpsc::Sender<()> {
    let (test, caller) = (test_name(), Location::caller());
    let (guard, dropped) = mpsc::channel::<()>();
    thread::spawn(move || {
        if dropped.recv_timeout(Duration::from_secs(60)) == Err(mpsc::RecvTimeoutError::Timeout) {
            print_uncaptured(&format!("{test} hangs after {caller}"));
            process::exit(101);
        }
    });
    guard
}

/// Says that the calling test leaves out its checks, because this machine lacks a tool. If the
/// environment variable `FULL_TOOLCHAIN` is set, as in CI, the test fails instead.
#[track_caller]
pub fn skip_for_missing_tool(reason: &str) {
    assert!(env::var_os("FULL_TOOLCHAIN").is_none(), "FULL_TOOLCHAIN is set, but {reason}");
    skip(reason);
}

/// Says that the calling test leaves out its checks. The test harness cannot skip a test that has
/// started, so it still reports the test as `ok`.
pub fn skip(reason: &str) {
    print_uncaptured(&format!("SKIPPED {}: {reason}", test_name()));
}

/// The test harness captures the output of `eprintln!`, and shows it only when a test panics.
fn print_uncaptured(line: &str) {
    // A single write keeps the line in one piece among the output of other tests.
    _ = io::stderr().write_all(format!("\n{line}\n").as_bytes());
}

fn test_name() -> String {
    thread::current().name().unwrap().to_owned()
}

/// Runs `test` in a process of its own, for one that counts or limits threads.
pub fn in_own_process(test: impl FnOnce()) {
    if env::var_os("IN_OWN_PROCESS").is_some() {
        let _watchdog = watchdog();
        return test();
    }
    let output = Command::new(env::current_exe().unwrap())
        .args([&test_name(), "--exact", "--include-ignored", "--nocapture"])
        .env("IN_OWN_PROCESS", "1")
        .output()
        .unwrap();
    let (stdout, stderr) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(
        output.status.success() && stdout.contains(" 1 passed"),
        "{}\n{stdout}{stderr}",
        output.status
    );
}

/// Panics with `payload`, without printing.
pub fn throw<T>(payload: impl Any + Send) -> T {
    panic::resume_unwind(Box::new(payload))
}

/// The payload with which `code` panics.
#[track_caller]
pub fn payload_of<P: Any, T>(code: impl FnOnce() -> T) -> P {
    match panic::catch_unwind(AssertUnwindSafe(code)) {
        Ok(_) => panic!("expected a panic"),
        Err(payload) => *payload.downcast().expect("the payload has another type"),
    }
}

/// A count of events that threads can wait for.
#[derive(Default)]
pub struct Events(Mutex<usize>, Condvar);

impl Events {
    pub const fn new() -> Self {
        Self(Mutex::new(0), Condvar::new())
    }

    pub fn add(&self) {
        *self.0.lock().unwrap() += 1;
        self.1.notify_all();
    }

    pub fn wait_for(&self, count: usize) {
        drop(self.1.wait_while(self.0.lock().unwrap(), |seen| *seen < count).unwrap());
    }

    pub fn count(&self) -> usize {
        *self.0.lock().unwrap()
    }
}

/// The most calls that were in progress at once.
#[derive(Default)]
pub struct Gauge {
    now: AtomicUsize,
    peak: AtomicUsize,
}

impl Gauge {
    pub fn during<T>(&self, code: impl FnOnce() -> T) -> T {
        let _entered = self.enter();
        code()
    }

    /// Counts as a call until the guard is dropped.
    pub fn enter(&self) -> impl Send + Sync {
        self.peak.fetch_max(self.now.fetch_add(1, SeqCst) + 1, SeqCst);
        OnDrop(|| _ = self.now.fetch_sub(1, SeqCst))
    }

    pub fn peak(&self) -> usize {
        self.peak.load(SeqCst)
    }
}

pub struct OnDrop<F: FnMut()>(pub F);

impl<F: FnMut()> Drop for OnDrop<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// `items`, claiming a size that may be false.
pub struct Hinted<I>(pub I, pub (usize, Option<usize>));

impl<I: Iterator> Iterator for Hinted<I> {
    type Item = I::Item;

    fn next(&mut self) -> Option<I::Item> {
        self.0.next()
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.1
    }
}

/// `items`, calling `dropped` when the iterator is dropped.
pub fn on_drop<I: Iterator>(items: I, dropped: impl FnMut()) -> impl Iterator<Item = I::Item> {
    let guard = OnDrop(dropped);
    items.inspect(move |_| {
        let _held = &guard;
    })
}

/// What Linux says of a running `process` under `field`, such as `Threads:`.
pub fn status_of(process: u32, field: &str) -> String {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).unwrap();
    status.lines().find_map(|line| line.strip_prefix(field)).unwrap().trim().to_owned()
}

/// How many threads this process has, on Linux.
pub fn thread_count() -> usize {
    status_of(process::id(), "Threads:").parse().unwrap()
}

/// Waits for something that sends no signal, such as the end of a thread.
///
/// Panics at the caller's line after half a minute. That is before a [`watchdog`] ends the whole
/// process, so the other tests still run.
#[track_caller]
pub fn eventually(holds: impl Fn() -> bool) {
    const TIME_LIMIT: Duration = Duration::from_secs(30);
    let start = Instant::now();
    loop {
        // Read the clock first, so that the condition gets another check after a long stall.
        let is_last_check = start.elapsed() > TIME_LIMIT;
        if holds() {
            return;
        }
        assert!(!is_last_check, "the condition did not become true within {TIME_LIMIT:?}");
        thread::yield_now();
    }
}

/// Recurses through `bytes` of stack, and says on which thread.
pub fn use_stack(bytes: usize) -> thread::ThreadId {
    fn descend(top: usize, bytes: usize) -> u8 {
        let frame = std::hint::black_box([0_u8; 4096]);
        let used = top.abs_diff(std::hint::black_box(&frame).as_ptr().addr());
        if used < bytes { descend(top, bytes) | std::hint::black_box(&frame)[0] } else { 0 }
    }
    descend((&raw const bytes).addr(), bytes);
    thread::current().id()
}
