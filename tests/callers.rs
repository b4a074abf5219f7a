//! Builds and runs the crates under `callers/`. They call the macros as other people's programs do:
//! on each edition, under strict lints, and through another crate.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Once;

use walkdir::WalkDir;

/// Copies the workspace `callers/` to `copy`, where cargo can write a lock file without changing the
/// source tree.
fn copy_workspace(copy: &Path) {
    let repository = env!("CARGO_MANIFEST_DIR").replace('\\', "/");
    if copy.exists() {
        fs::remove_dir_all(copy).unwrap();
    }
    let entries = WalkDir::new("tests/callers").into_iter();
    for entry in entries.filter_entry(|entry| entry.file_name() != "target") {
        let entry = entry.unwrap();
        let path = copy.join(entry.path().strip_prefix("tests/callers").unwrap());
        if entry.file_type().is_dir() {
            fs::create_dir_all(path).unwrap();
            continue;
        }
        let text = fs::read_to_string(entry.path()).unwrap();
        fs::write(&path, text.replace("../../../runtime", &format!("{repository}/runtime")))
            .unwrap();
        // Cargo would rebuild every package if its files looked new.
        let modified = entry.metadata().unwrap().modified().unwrap();
        File::options().write(true).open(path).unwrap().set_modified(modified).unwrap();
    }
    // Starts from the versions that the rest of the suite has already fetched.
    fs::copy("Cargo.lock", copy.join("Cargo.lock")).unwrap();
}

fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("callers")
}

fn program(name: &str) -> PathBuf {
    target().join("debug").join(name).with_extension(std::env::consts::EXE_EXTENSION)
}

/// Runs a cargo command on all the packages together, so that they share their dependencies. Asserts
/// that the command succeeds without a warning, and returns its standard output.
fn cargo(arguments: &[&str]) -> String {
    let output = Command::new(env!("CARGO"))
        .args(arguments)
        .args(["--quiet", "--offline", "--workspace"])
        .current_dir(target().join("workspace"))
        .env("CARGO_TARGET_DIR", target())
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    let errors = String::from_utf8_lossy(&output.stderr);
    assert!(output.status.success() && !errors.contains("warning"), "{printed}{errors}");
    printed.into_owned()
}

/// Copies the workspace and builds its programs, unless another test has done so.
fn build() {
    static BUILT: Once = Once::new();
    BUILT.call_once(|| {
        copy_workspace(&target().join("workspace"));
        cargo(&["build", "--bin", "through_facade", "--config", "profile.dev.panic='abort'"]);
        fs::copy(program("through_facade"), program("aborting")).unwrap();
        cargo(&["build"]);
    });
}

fn run(package: &str, arguments: &[&str]) -> Output {
    build();
    Command::new(program(package)).args(arguments).current_dir("tests/callers").output().unwrap()
}

fn assert_runs_without_warnings(package: &str) {
    let output = run(package, &[]);
    assert!(output.stdout == b"ok\n", "{package}: {}", String::from_utf8_lossy(&output.stderr));
}

#[test]
fn valid_code_compiles_without_warnings_on_every_edition() {
    for package in ["edition2018", "edition2021", "edition2024"] {
        assert_runs_without_warnings(package);
    }
}

#[test]
fn blocks_get_the_same_types_on_every_edition() {
    build();
    let report = cargo(&["test", "--test", "inference", "--no-fail-fast"]);
    assert_eq!(report.matches("test result: ok.").count(), 3, "{report}");
    assert!(!report.contains("running 0 tests"), "{report}");
}

#[test]
fn the_macros_work_through_another_crate() {
    assert_runs_without_warnings("through_facade");
}

#[test]
#[cfg(unix)]
fn with_panic_abort_errors_return_and_panics_abort() {
    use std::os::unix::process::ExitStatusExt;

    assert_runs_without_warnings("aborting");
    for culprit in ["scoped", "pooled"] {
        let output = run("aborting", &[culprit]);
        assert_eq!(output.status.signal(), Some(libc::SIGABRT));
        assert!(
            String::from_utf8_lossy(&output.stderr).contains(&format!("the {culprit} task panics"))
        );
    }
}
