//! What default types add to `cargo check`.

use std::fs;
use std::process::Command;
use std::time::{Duration, Instant};

use tempfile::TempDir;

use crate::build_cost::OURS;
use crate::harness::Contest;

const DEFAULTS: &str = "ours without `error =`";
const NAMED: &str = "ours with `error =`";

pub fn compare() {
    let bodies = [
        ("one `?`", "load(n)?;"),
        ("two `?`s of one type", "load(load(n)?)?;"),
        ("two `?`s of different types", "parse(load(n)?)?;"),
    ];
    for (title, body) in bodies {
        let [defaults, named] = ["", "error = Error,"].map(|option| package(option, body));
        Contest::new(&format!("`cargo check`, 100 loops with {title}"), 1)
            .rounds(11)
            .add_turn(DEFAULTS, |_| check(&defaults))
            .add_turn(NAMED, |_| check(&named))
            .run()
            .ratio(DEFAULTS, NAMED, Some(1.5));
    }
}

fn package(option: &str, body: &str) -> TempDir {
    let mut source = "pub type Error = Box<dyn std::error::Error + Send + Sync>;
        pub fn load(n: u32) -> std::io::Result<u32> { Ok(n) }
        pub fn parse(n: u32) -> Result<u8, std::num::TryFromIntError> { n.try_into() }"
        .to_owned();
    for id in 0..100 {
        source += &format!(
            "\npub fn block{id}() -> Result<(), Error> {{
                concurrent_block::concurrent!({option} for n in 0..{id} {{ {body} }})?;
                Ok(())
            }}"
        );
    }
    let manifest = format!(
        "package = {{ name = 'user', edition = '2024' }}\nlib.path = 'lib.rs'\n\
         profile.dev.incremental = false\n[dependencies]\n{OURS}"
    );
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("Cargo.toml"), manifest).unwrap();
    fs::write(root.path().join("lib.rs"), source).unwrap();
    root
}

/// The time to check the package again. The round that warms up builds its dependencies.
fn check(root: &TempDir) -> Duration {
    let source = root.path().join("lib.rs");
    fs::write(&source, fs::read(&source).unwrap()).unwrap();
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(["check", "--quiet", "--offline", "--target-dir", "target"]).current_dir(root);
    let start = Instant::now();
    assert!(cargo.status().unwrap().success());
    start.elapsed()
}
