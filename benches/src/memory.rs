//! Peak memory, with each piece of work in a process of its own.

use std::process::Command;
use std::{env, fs};

use concurrent_block::{concurrent, race};

use crate::harness::{median, verdict};
use crate::pipelines::{self, Size};
use crate::speed::cores;
use crate::trees::{self, RECURSIVE, SCOPE};

/// Holds a child's work: a name from [`WORK`], a colon and a size.
const CHILD: &str = "BENCH_CHILD";

const UNITS: &str = "a loop that returns `()` for each item";
const CONSUMED: &str = "`in_order`, counting results of 64 bytes";
const PIPELINE: &str = "a pipeline of two ordered stages";
const MISSES: &str = "a `race!` in which every item returns `Err(())`";
const DEPTH_FIRST: &str = "ours with `push_front`";
const MIXED: &str = "ours with `push` for folders and `push_front` for files";
const BREADTH_FIRST: &str = "ours with `push`";

type Work = fn(usize);

const WORK: [(&str, Work); 9] = [
    (UNITS, units),
    (CONSUMED, consumed),
    (PIPELINE, pipeline),
    (MISSES, misses),
    (DEPTH_FIRST, trees::folders_depth_first),
    (MIXED, trees::folders_mixed),
    (BREADTH_FIRST, trees::folders_breadth_first),
    (SCOPE, trees::folders_in_a_scope),
    (RECURSIVE, trees::folders_by_par_iter),
];

pub fn streams() {
    growth(UNITS, (2_000_000, "2,000,000"), (20_000_000, "20,000,000"));
    growth(CONSUMED, (2_000_000, "2,000,000"), (20_000_000, "20,000,000"));
    if announce(MISSES) {
        println!("| {MISSES} | 10,000,000 | {:.1} MiB |", peak(MISSES, 10_000_000));
    }
}

pub fn pipelines() {
    growth(PIPELINE, (200_000, "200,000"), (2_000_000, "2,000,000"));
}

/// Prints the peak memory of `name` for a short and a long input. Each input is a number of items,
/// and that number as the table shows it.
fn growth(name: &str, short: (usize, &str), long: (usize, &str)) {
    if announce(name) {
        let [short, long] = [short, long].map(|(size, shown)| {
            let peak = peak(name, size);
            println!("| {name} | {shown} | {peak:.1} MiB |");
            peak
        });
        println!("  growth {:.2} MiB{}", long - short, verdict(long - short, 2.0, " MiB"));
    }
}

pub fn folders() {
    if !announce("100,000 folders in one, each sharing 64 KiB with five files") {
        return;
    }
    let in_a_scope = peak(SCOPE, 100_000);
    println!("| {SCOPE} | 100,000 | {in_a_scope:.1} MiB |");
    println!("| {RECURSIVE} | 100,000 | {:.1} MiB |", peak(RECURSIVE, 100_000));
    for name in [DEPTH_FIRST, MIXED] {
        let ours = peak(name, 100_000);
        let target = verdict(ours / in_a_scope, 2.0, "× `rayon::scope`");
        println!("| {name} | 100,000 | {ours:.1} MiB |{target}");
    }
    println!("| {BREADTH_FIRST} | 10,000 | {:.1} MiB |", peak(BREADTH_FIRST, 10_000));
}

/// Prints a heading, and says whether this system can measure.
fn announce(title: &str) -> bool {
    println!("\npeak resident memory of {title}, limit = cores");
    if !cfg!(target_os = "linux") {
        println!("  skipping: it needs Linux");
    }
    cfg!(target_os = "linux")
}

/// The median of five runs, in MiB.
fn peak(name: &str, size: usize) -> f64 {
    let once = |_| {
        let mut child = Command::new(env::current_exe().unwrap());
        let output = child.env(CHILD, format!("{name}:{size}")).output().unwrap();
        String::from_utf8(output.stdout).unwrap().trim().parse::<f64>().unwrap() / 1024.0
    };
    median((0..5).map(once).collect())
}

/// If this process is one that [`peak`] started, does the work and prints its peak in KiB.
pub fn serve_as_child() -> bool {
    let Ok(request) = env::var(CHILD) else { return false };
    let (wanted, size) = request.rsplit_once(':').unwrap();
    let (_, work) = WORK.iter().find(|(name, _)| *name == wanted).unwrap();
    work(size.parse().unwrap());
    let status = fs::read_to_string("/proc/self/status").unwrap();
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    println!("{}", peak.trim_end_matches("kB"));
    true
}

/// So many numbers, in an iterator that does not tell its size.
fn stream(length: usize) -> impl Iterator<Item = u64> {
    (0..).take_while(move |n| *n < length as u64)
}

fn units(length: usize) {
    let Ok(units) = concurrent!(limit = cores(), for _ in stream(length) {});
    assert_eq!(units.len(), length);
}

fn consumed(length: usize) {
    let Ok(count) = concurrent!(
        limit = cores(),
        for n in stream(length) {
            Ok([n; 8])
        },
        in_order =
            |results| { Ok(results.zip(0..).filter(|(result, n)| *result == Ok([*n; 8])).count()) }
    );
    assert_eq!(count, length);
}

fn pipeline(length: usize) {
    assert!(pipelines::ours(length as u64, Size::standard(), Ok, Ok).is_ok());
}

fn misses(length: usize) {
    let result = race!(
        limit = cores(),
        for _ in stream(length) {
            Err::<(), ()>(())
        }
    );
    assert_eq!(result.unwrap_err().len(), length);
}
