//! An importer that skips bad files commits every good row or nothing, whenever it is interrupted.

#![cfg(unix)]

mod support;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fs, io, thread};

use concurrent_block::{CancelToken, concurrent};
use signal_hook::{consts::SIGINT, iterator::Signals, low_level::raise};
use support::*;

const FILES: u64 = 3000;
const ROWS_IN_A_FILE: u64 = 5;
const RUNS: usize = 20;

fn is_bad(file: u64) -> bool {
    file % 97 == 0
}

fn rows_of(file: u64) -> impl Iterator<Item = u64> {
    file * ROWS_IN_A_FILE..(file + 1) * ROWS_IN_A_FILE
}

fn write_files(folder: &Path) -> Vec<PathBuf> {
    let write = |file: u64| {
        let mut lines: Vec<String> = rows_of(file).map(|row| row.to_string()).collect();
        if is_bad(file) {
            lines.push("not a number".to_owned());
        }
        let path = folder.join(file.to_string());
        fs::write(&path, lines.join("\n")).unwrap();
        path
    };
    (0..FILES).map(write).collect()
}

fn parse(path: &Path) -> io::Result<Vec<u64>> {
    fs::read_to_string(path)?.lines().map(|line| line.parse().map_err(io::Error::other)).collect()
}

/// Returns the rows that were committed.
fn import(paths: &[PathBuf], timeout: Duration, stop: &CancelToken) -> io::Result<Vec<u64>> {
    let mut transaction = Vec::new();
    concurrent!(
        limit = 4,
        timeout = timeout,
        cancel = stop,
        for path in paths.iter().take_while(|_| !stop.is_cancelled()) {
            parse(path)
        },
        in_order = |files| {
            for rows in files.flatten() {
                transaction.extend(rows);
            }
            Ok(())
        }
    )?;
    Ok(transaction)
}

/// Calls `interrupted` with random delays, which reach a little past the time of a whole import.
fn check(interrupted: impl Fn(&[PathBuf], Duration) -> io::Result<Vec<u64>>) {
    let _watchdog = watchdog();
    let folder = tempfile::tempdir().unwrap();
    let paths = write_files(folder.path());
    let good_rows: Vec<u64> = (0..FILES).filter(|file| !is_bad(*file)).flat_map(rows_of).collect();
    let start = Instant::now();
    assert_eq!(import(&paths, HOUR, &CancelToken::new()).unwrap(), good_rows);
    let whole = start.elapsed();

    let mut rng = fastrand::Rng::with_seed(1);
    let mut rollbacks = 0;
    while rollbacks < RUNS {
        let delay = whole.mul_f64(rng.f64() * 1.2);
        match interrupted(&paths, delay) {
            Ok(rows) => assert!(rows == good_rows, "committed {} rows after {delay:?}", rows.len()),
            Err(_) => rollbacks += 1,
        }
    }
}

#[test]
fn a_deadline_leaves_every_good_row_or_none() {
    check(|paths, delay| import(paths, delay, &CancelToken::new()));
}

#[test]
fn sigint_leaves_every_good_row_or_none() {
    check(|paths, delay| {
        let (stop, mut signals) = (CancelToken::new(), Signals::new([SIGINT]).unwrap());
        thread::scope(|scope| {
            scope.spawn(|| {
                signals.forever().next();
                stop.cancel();
            });
            scope.spawn(|| {
                // The sleep orders nothing. It only picks the moment.
                thread::sleep(delay);
                raise(SIGINT).unwrap();
            });
            import(paths, HOUR, &stop)
        })
    });
}
