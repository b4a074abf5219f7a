//! Each mistake gives one error, on the user's tokens. `TRYBUILD=overwrite` renews
//! the snapshots.

use std::env;
use std::path::Path;
use std::process::Command;

/// The compiler that made the snapshots under `ui/types`, whose wording is its own.
const SNAPSHOT_COMPILER: &str = "rustc 1.95.0 ";

fn rustc(args: &[&str]) -> String {
    let program = env::var_os("RUSTC").unwrap_or("rustc".into());
    String::from_utf8(Command::new(program).args(args).output().unwrap().stdout).unwrap()
}

#[test]
fn each_mistake_gives_one_clear_error() {
    // With the source of `std` at hand, the compiler quotes it.
    let sysroot = rustc(&["--print", "sysroot"]);
    let same_compiler = rustc(&["--version"]).starts_with(SNAPSHOT_COMPILER)
        && !Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library").exists();
    assert!(
        same_compiler || env::var_os("FULL_TOOLCHAIN").is_none(),
        "FULL_TOOLCHAIN is set, but the compiler is not {SNAPSHOT_COMPILER}without rust-src"
    );

    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/syntax/*.rs");
    if same_compiler {
        cases.compile_fail("tests/ui/types/*.rs");
    } else {
        eprintln!(
            "skipping tests/ui/types: its snapshots are those of {SNAPSHOT_COMPILER}without rust-src"
        );
    }
}
