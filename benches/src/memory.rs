//! The peak memory of long loops, each in a process of its own.

use std::process::Command;
use std::{env, fs};

use concurrent_block::concurrent;

use crate::harness::{median, verdict};
use crate::speed::cores;

const STREAM: &str = "BENCH_STREAM";

pub fn compare() {
    for (kind, title) in
        [("unit", "a loop of () values"), ("consumed", "64-byte results, in_order")]
    {
        println!("\npeak resident memory of {title}, limit = cores");
        if !cfg!(target_os = "linux") {
            println!("  skipping: it needs Linux");
            continue;
        }
        let peak = |length: usize| {
            let mut child = Command::new(env::current_exe().unwrap());
            let output = child.env(STREAM, format!("{kind} {length}")).output().unwrap();
            String::from_utf8(output.stdout).unwrap().trim().parse::<f64>().unwrap() / 1024.0
        };
        let (short, long) = (0..3).map(|_| (peak(2_000_000), peak(20_000_000))).unzip();
        let (short, long) = (median(short), median(long));
        println!("  2M items {short:.2} MiB, 20M items {long:.2} MiB");
        println!("  growth {:.2} MiB{}", long - short, verdict(long - short, 2.0, " MiB"));
    }
}

/// If this process is one that [`compare`] started, runs the loop and prints its
/// peak in KiB.
pub fn serve_as_child() -> bool {
    let Ok(stream) = env::var(STREAM) else { return false };
    let (kind, length) = stream.split_once(' ').unwrap();
    let length: u64 = length.parse().unwrap();
    let items = (0..).take_while(|n| *n < length);
    let Ok(count) = if kind == "unit" {
        concurrent!(limit = cores(), for _ in items {}).map(|units| units.len())
    } else {
        concurrent!(
            limit = cores(),
            for n in items {
                Ok([n; 8])
            },
            in_order = |results| {
                Ok(results.zip(0..).filter(|(result, n)| *result == Ok([*n; 8])).count())
            }
        )
    };
    assert_eq!(count as u64, length);
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    println!("{}", peak.trim_end_matches("kB"));
    true
}
