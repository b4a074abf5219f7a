//! Builds and runs the crates under `callers/`.

use std::fs;
use std::path::Path;
use std::process::{Command, Output};
use std::sync::Once;

fn run(package: &str, profile: &str, arguments: &[&str]) -> Output {
    static LOCKED: Once = Once::new();
    // Starts from the versions that the rest of the suite has already fetched.
    LOCKED.call_once(|| _ = fs::copy("Cargo.lock", "tests/callers/Cargo.lock").unwrap());
    Command::new(env!("CARGO"))
        .args(["run", "--quiet", "--offline", "--package", package, "--profile", profile, "--"])
        .args(arguments)
        .current_dir("tests/callers")
        .env("CARGO_TARGET_DIR", Path::new(env!("CARGO_TARGET_TMPDIR")).join("callers"))
        .output()
        .unwrap()
}

fn assert_runs_without_warnings(package: &str, profile: &str) {
    let output = run(package, profile, &[]);
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.stdout == b"ok\n" && !errors.contains("warning"), "{package}: {errors}");
}

#[test]
fn valid_code_compiles_without_warnings_on_every_edition() {
    for package in ["edition2018", "edition2021", "edition2024"] {
        assert_runs_without_warnings(package, "dev");
    }
}

#[test]
fn blocks_get_the_same_types_on_every_edition() {
    for package in ["inference2018", "inference2021", "inference2024"] {
        assert_runs_without_warnings(package, "dev");
    }
}

#[test]
fn the_macros_work_through_another_crate() {
    assert_runs_without_warnings("through_facade", "dev");
}

#[test]
#[cfg(unix)]
fn with_panic_abort_errors_return_and_panics_abort() {
    use std::os::unix::process::ExitStatusExt;

    assert_runs_without_warnings("through_facade", "abort");
    for culprit in ["scoped", "pooled"] {
        let output = run("through_facade", "abort", &[culprit]);
        assert_eq!(output.status.signal(), Some(libc::SIGABRT));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(&format!("the {culprit} task panics"))
        );
    }
}
