//! Runs concurrent-block and its peers on the same work, and prints medians and ratios.
//! A line of output that starts with `|` is a table row in the format of docs/performance.md.
//! An argument picks the sections whose name contains it.

mod build_cost;
mod check_cost;
mod detached;
mod go;
mod harness;
mod memory;
mod piped_input;
mod pipelines;
mod programs;
mod speed;
mod steal;
mod streams;
mod trees;

use std::env;

const SECTIONS: [(&str, fn()); 25] = [
    ("pair", speed::pair),
    ("pair-handover", speed::pair_handover),
    ("hundred", speed::hundred),
    ("sleepers", speed::sleepers),
    ("cpu", speed::cpu),
    ("million", speed::million),
    ("lock", speed::lock),
    ("stream", streams::throughput),
    ("busy", streams::busy),
    ("waiting", streams::waiting),
    ("pipeline", pipelines::throughput),
    ("pipeline-failure", pipelines::failure),
    ("pipeline-memory", memory::pipelines),
    ("detached", detached::compare),
    ("detached-pipe", piped_input::compare),
    ("tree", trees::computed),
    ("tree-files", trees::on_disk),
    ("tree-memory", memory::folders),
    ("compress", programs::compress),
    ("checksum", programs::checksum),
    ("run_jobs", programs::run_jobs),
    ("cancellation", speed::cancellation),
    ("memory", memory::streams),
    ("build", build_cost::compare),
    ("defaults", check_cost::compare),
];

fn main() {
    if memory::serve_as_child() || piped_input::serve_as_child() {
        return;
    }
    let filter = env::args().nth(1).unwrap_or_default();
    let chosen: Vec<_> = SECTIONS.iter().filter(|(name, _)| name.contains(&filter)).collect();
    if chosen.is_empty() || cfg!(debug_assertions) {
        let names = SECTIONS.map(|(name, _)| name).join("|");
        eprintln!("usage: cargo run --release -p benches -- [{names}]");
        std::process::exit(2);
    }
    println!("{} cores", speed::cores());
    steal::during("the run", || {
        for (name, run) in chosen {
            steal::during(name, run);
        }
    });
}
