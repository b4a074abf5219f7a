//! Checks that each mistake gives one error, which points at the user's code.
//!
//! Each `.rs` file under `ui/` must fail to compile, with the output in the `.stderr` snapshot next
//! to it. Some snapshots depend on the toolchain, and their cases are skipped on other toolchains:
//!
//! | directory | messages | runs with |
//! | --- | --- | --- |
//! | `ui/syntax` | those of the macro | any compiler |
//! | `ui/types` | those of the compiler | Rust 1.95.0 |
//! | `ui/quotes_std` | those of the compiler that point into `std` | Rust 1.95.0 without `rust-src` |
//!
//! If the environment variable `FULL_TOOLCHAIN` is set, as in CI, the test fails instead of
//! skipping a directory.
//!
//! To renew the snapshots after changing a message, run this command and review the diff:
//!
//! ```text
//! FULL_TOOLCHAIN=1 TRYBUILD=overwrite cargo +1.95.0 test --test ui
//! ```
//!
//! With `rust-src` installed, leave out `FULL_TOOLCHAIN=1`. The snapshots in `ui/quotes_std` are then
//! not renewed.

mod support;

use std::env;
use std::path::Path;
use std::process::Command;

use support::skip_for_missing_tool;

/// The compiler that made the snapshots. Other versions word their own messages differently.
const SNAPSHOT_COMPILER: &str = "rustc 1.95.0 ";

fn rustc(args: &[&str]) -> String {
    let program = env::var_os("RUSTC").unwrap_or("rustc".into());
    String::from_utf8(Command::new(program).args(args).output().unwrap().stdout).unwrap()
}

fn report_skipped(cases: &str, reason: &str) {
    skip_for_missing_tool(&format!("{cases} cannot be checked, because {reason}"));
}

#[test]
fn each_mistake_gives_one_clear_error() {
    let cases = trybuild::TestCases::new();
    cases.compile_fail("tests/ui/syntax/*.rs");

    if !rustc(&["--version"]).starts_with(SNAPSHOT_COMPILER) {
        let reason = format!("the compiler is not {}", SNAPSHOT_COMPILER.trim());
        report_skipped("ui/types and ui/quotes_std", &reason);
        return;
    }
    cases.compile_fail("tests/ui/types/*.rs");

    let sysroot = rustc(&["--print", "sysroot"]);
    if Path::new(sysroot.trim()).join("lib/rustlib/src/rust/library").exists() {
        report_skipped("ui/quotes_std", "with rust-src the compiler quotes the source of std");
        return;
    }
    cases.compile_fail("tests/ui/quotes_std/*.rs");
}
