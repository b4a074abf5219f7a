//! The peak memory of a stream of `()` results, each length in a process of its own.

use std::process::Command;
use std::{env, fs};

use concurrent_block::concurrent;

use crate::harness::{median, verdict};
use crate::speed::cores;

const LENGTH: &str = "BENCH_STREAM_LENGTH";

pub fn compare() {
    println!("\npeak resident memory of a stream of () results, limit = cores");
    if !cfg!(target_os = "linux") {
        return println!("  skipping: it needs Linux");
    }
    let peak = |length: &str| {
        let output =
            Command::new(env::current_exe().unwrap()).env(LENGTH, length).output().unwrap();
        String::from_utf8(output.stdout).unwrap().trim().parse::<f64>().unwrap() / 1024.0
    };
    let (short, long) = (0..5).map(|_| (peak("2000000"), peak("20000000"))).unzip();
    let (short, long) = (median(short), median(long));
    println!("  2M items {short:.2} MiB, 20M items {long:.2} MiB");
    println!("  growth {:.2} MiB{}", long - short, verdict(long - short, 2.0, " MiB"));
}

/// If this process is one that [`compare`] started, runs the stream and prints its
/// peak in KiB.
pub fn serve_as_child() -> bool {
    let Ok(length) = env::var(LENGTH) else { return false };
    let length: usize = length.parse().unwrap();
    let stream = (0..).take_while(|n| *n < length);
    let results = concurrent!(
        limit = cores(),
        for _ in stream {
            Ok::<(), String>(())
        }
    );
    assert_eq!(results.unwrap().len(), length);
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    println!("{}", peak.trim_end_matches("kB"));
    true
}
