//! What the library adds to a release build, beside the hand-written form.

use std::fs;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use crate::harness::{median, show};

const FURTHER_BLOCKS: u32 = 50;

/// A form's name, its dependencies, and the body of a function of `n` that calls `work`
/// and returns a sum. `ID` makes each copy differ.
const FORMS: [(&str, &str, &str); 5] = [
    ("two entries, ours", OURS, "concurrent_block::concurrent!(work(n + ID), work(n * ID)).map(|(a, b)| a + b)"),
    (
        "two entries by hand, two new threads",
        "",
        "let slot = std::sync::Mutex::new(None);
        let (a, b) = std::thread::scope(|scope| {
            let a = scope.spawn(|| keep(&slot, work(n + ID)));
            let b = scope.spawn(|| keep(&slot, work(n * ID)));
            (a.join().unwrap(), b.join().unwrap())
        });
        slot.into_inner().unwrap().map_or(Ok(a + b), Err)",
    ),
    (
        "two entries by hand, one new thread and the caller",
        "",
        "std::thread::scope(|scope| {
            let b = scope.spawn(|| work(n * ID));
            let (a, b) = (work(n + ID), b.join().unwrap());
            Ok(a? + b?)
        })",
    ),
    ("a loop, ours", OURS, "concurrent_block::concurrent!(for i in 0..n { work(i + ID) }).map(sum)"),
    (
        "a loop by hand, a new thread for each task",
        "",
        "let slot = std::sync::Mutex::new(None);
        let values = std::thread::scope(|scope| {
            let slot = &slot;
            let threads: Vec<_> = (0..n).map(|i| scope.spawn(move || keep(slot, work(i + ID)))).collect();
            threads.into_iter().map(|thread| thread.join().unwrap()).collect()
        });
        slot.into_inner().unwrap().map_or(Ok(sum(values)), Err)",
    ),
];

pub const OURS: &str =
    concat!("concurrent-block = { path = '", env!("CARGO_MANIFEST_DIR"), "/../runtime' }");

const SHARED: &str = "#![allow(dead_code)]
    #[inline(never)]
    fn work(n: usize) -> Result<usize, String> { std::hint::black_box(Ok(n)) }
    fn sum(values: Vec<usize>) -> usize { values.iter().sum() }
    fn keep(slot: &std::sync::Mutex<Option<String>>, result: Result<usize, String>) -> usize {
        result.unwrap_or_else(|error| { slot.lock().unwrap().get_or_insert(error); 0 })
    }";

pub fn compare() {
    println!(
        "\nrelease build, stripped: clean with one block, then each of {FURTHER_BLOCKS} further blocks"
    );
    let rounds: Vec<[[f64; 4]; 5]> =
        (0..3).map(|_| FORMS.map(|(_, dependencies, body)| measure(dependencies, body))).collect();
    for (form, (name, ..)) in FORMS.iter().enumerate() {
        let [clean, size, time_each, size_each] = [0, 1, 2, 3]
            .map(|figure| median(rounds.iter().map(|round| round[form][figure]).collect()));
        println!(
            "| {name} | {} | {:.0} KiB | {} | {:.1} KiB |",
            show(clean),
            size / 1024.0,
            show(time_each),
            size_each / 1024.0
        );
    }
}

/// The seconds and bytes of a clean build, then those of each further block.
fn measure(dependencies: &str, body: &str) -> [f64; 4] {
    let directory = tempfile::tempdir().unwrap();
    let root = directory.path();
    let manifest = format!(
        "package = {{ name = 'user', edition = '2024' }}\nbin = [{{ name = 'user', path = 'main.rs' }}]\n\
         profile.release.strip = true\n[dependencies]\n{dependencies}"
    );
    fs::write(root.join("Cargo.toml"), manifest).unwrap();
    let (clean, _) = build(root, body, 1);
    let (many_time, many_size) = build(root, body, 1 + FURTHER_BLOCKS);
    let (one_time, one_size) = build(root, body, 1);
    let further = f64::from(FURTHER_BLOCKS);
    [clean, one_size, (many_time - one_time) / further, (many_size - one_size) / further]
}

fn build(root: &Path, body: &str, blocks: u32) -> (f64, f64) {
    let mut source = SHARED.to_owned();
    let mut calls = String::new();
    for id in 2..2 + blocks {
        let body = body.replace("ID", &id.to_string());
        source += &format!(
            "\n#[inline(never)] fn block{id}(n: usize) -> Result<usize, String> {{ {body} }}"
        );
        // With `n` at 1, the pair's sum is `1 + id + id` and the loop's is `id`.
        calls += &format!("assert!([{id}, 1 + 2 * {id}].contains(&block{id}(n).unwrap()));");
    }
    source += &format!("\nfn main() {{ let n = std::env::args().count(); {calls} }}");
    fs::write(root.join("main.rs"), source).unwrap();

    let start = Instant::now();
    let mut cargo = Command::new(env!("CARGO"));
    cargo
        .args(["build", "--release", "--quiet", "--offline", "--target-dir", "target"])
        .current_dir(root);
    assert!(cargo.status().unwrap().success());
    let seconds = start.elapsed().as_secs_f64();

    let program = root.join(format!("target/release/user{}", std::env::consts::EXE_SUFFIX));
    assert!(Command::new(&program).status().unwrap().success());
    (seconds, fs::metadata(program).unwrap().len() as f64)
}
