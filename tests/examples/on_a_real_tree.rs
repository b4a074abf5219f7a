use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{BufRead, BufReader, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Stdio;

use super::*;

/// Seven files of 200,012 bytes in all, a link to a file, and a cycle of links.
fn tree() -> tempfile::TempDir {
    let root = tempfile::tempdir().unwrap();
    let at = |name: &[u8]| root.path().join(OsStr::from_bytes(name));
    fs::create_dir_all(at(b"a/deep")).unwrap();
    fs::create_dir(at(b"b")).unwrap();
    fs::write(at(b"a/deep/large"), vec![7; 200_000]).unwrap();
    fs::write(at(b"empty"), "").unwrap();
    fs::write(at(b"b/plain"), "text").unwrap();
    for name in [&b"with space"[..], b"line\nbreak\r", b"back\\slash", b"not\xffutf8"] {
        fs::write(at(name), "hi").unwrap();
    }
    symlink(at(b"a/deep/large"), at(b"link")).unwrap();
    symlink(root.path(), at(b"a/cycle")).unwrap();
    root
}

/// Runs an example on `root` while `paths` under it cannot be read, even by root.
fn run_denied(name: &str, root: &Path, paths: &[&str]) -> (i32, String, String) {
    run_with_mode(name, root, paths, 0o000)
}

/// Runs an example on `root` while `paths` under it have this `mode`, which binds root too.
fn run_with_mode(name: &str, root: &Path, paths: &[&str], mode: u32) -> (i32, String, String) {
    const CAP_DAC_OVERRIDE: libc::c_ulong = 1;
    const CAP_DAC_READ_SEARCH: libc::c_ulong = 2;
    let set_mode = |mode| {
        for path in paths {
            fs::set_permissions(root.join(path), Permissions::from_mode(mode)).unwrap();
        }
    };
    let mut command = example(name);
    // SAFETY: the closure only makes system calls with plain numbers. They fail for
    // other users, who have no such capability to lose.
    unsafe {
        command.pre_exec(|| {
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_OVERRIDE);
            libc::prctl(libc::PR_CAPBSET_DROP, CAP_DAC_READ_SEARCH);
            Ok(())
        });
    }
    set_mode(mode);
    let outcome = run(command.arg(root));
    set_mode(0o700);
    outcome
}

#[test]
fn checksum_output_passes_sha256sum() {
    let (root, sums) = (tree(), tempfile::NamedTempFile::new().unwrap());
    let (code, _, error) = run(example("checksum").arg(root.path()).stdout(sums.reopen().unwrap()));
    assert_eq!((code, error.as_str()), (0, ""));
    let (code, out, _) =
        run(Command::new("sha256sum").args(["--strict", "-c"]).arg(sums.path()).env("LC_ALL", "C"));
    assert_eq!((code, out.matches(": OK\n").count()), (0, 7), "{out}");
}

#[test]
fn checksum_names_an_unreadable_file_or_directory() {
    let root = tree();
    // Only the large file comes before `b/plain`, and the error may cancel it. Directories are
    // listed first of all.
    for (path, most_lines) in [("b/plain", 1), ("a/deep", 0)] {
        let (code, out, error) = run_denied("checksum", root.path(), &[path]);
        assert!(
            code == 1
                && out.lines().count() <= most_lines
                && error.contains(&format!("{path}: Permission denied")),
            "{error}"
        );
    }
}

#[test]
fn checksum_reports_an_unreadable_file_without_waiting_for_an_earlier_file() {
    if std::thread::available_parallelism().map_or(true, |cores| cores.get() < 2) {
        return skip("with one core, checksum reads only one file at a time");
    }
    let root = tempfile::tempdir().unwrap();
    // The first file takes hours.
    File::create(root.path().join("a")).unwrap().set_len(1 << 39).unwrap();
    fs::write(root.path().join("b"), "text").unwrap();
    let (code, out, error) = run_denied("checksum", root.path(), &["b"]);
    let path = root.path().join("b");
    let message = format!("checksum: {}: Permission denied (os error 13)\n", path.display());
    assert_eq!((code, out, error), (1, String::new(), message));
}

#[test]
fn checksum_prints_in_the_order_of_names() {
    let root = tempfile::tempdir().unwrap();
    let paths: Vec<_> = (0..300).map(|n| root.path().join(format!("{n:03}"))).collect();
    for (n, path) in paths.iter().enumerate() {
        fs::write(path, vec![0; n % 7 * 9000]).unwrap();
    }
    assert_eq!(
        run(example("checksum").arg(root.path())),
        run(Command::new("sha256sum").args(&paths))
    );
}

#[test]
fn checksum_prints_a_line_when_it_is_ready_and_ends_quietly_when_its_pipe_closes() {
    let root = tempfile::tempdir().unwrap();
    // More lines than a pipe holds, and then a file that takes hours.
    for n in 0..1000 {
        fs::write(root.path().join(format!("{n:0100}")), "").unwrap();
    }
    File::create(root.path().join("sparse")).unwrap().set_len(1 << 39).unwrap();
    let mut child = example("checksum")
        .arg(root.path())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let _watchdog = watchdog();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(first.starts_with("e3b0c442") && first.ends_with(&"0".repeat(100)), "{first}");
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn disk_usage_adds_up_the_files_and_follows_no_link() {
    let (code, out, error) = run(example("disk_usage").arg(tree().path()));
    assert_eq!((code, out.as_str(), error.as_str()), (0, "200012 bytes in 7 files\n", ""));
}

#[test]
fn disk_usage_reports_every_unreadable_path_and_counts_the_rest() {
    let root = tree();
    let (code, out, error) = run_denied("disk_usage", root.path(), &["a/deep", "b"]);
    assert_eq!((code, out.as_str(), error.lines().count()), (1, "8 bytes in 5 files\n", 2));
    assert!(
        error.contains("/a/deep: Permission denied") && error.contains("/b: Permission denied"),
        "{error}"
    );
}

#[test]
fn disk_usage_reports_each_file_of_a_folder_that_can_only_be_listed() {
    let root = tree();
    fs::write(root.path().join("b/second"), "text").unwrap();
    let (code, out, error) = run_with_mode("disk_usage", root.path(), &["b"], 0o400);
    assert_eq!((code, out.as_str(), error.lines().count()), (1, "200008 bytes in 6 files\n", 2));
    for name in ["plain", "second"] {
        assert!(error.contains(&format!("/b/{name}: Permission denied")), "{error}");
    }
}

#[test]
fn disk_usage_takes_a_lone_file() {
    let (code, out, _) = run(example("disk_usage").arg(tree().path().join("b/plain")));
    assert_eq!((code, out.as_str()), (0, "4 bytes in 1 files\n"));
}

#[test]
fn disk_usage_counts_each_hard_link_and_says_so() {
    let root = tempfile::tempdir().unwrap();
    fs::write(root.path().join("a"), "text").unwrap();
    fs::hard_link(root.path().join("a"), root.path().join("b")).unwrap();
    assert_eq!(run(example("disk_usage").arg(root.path())).1, "8 bytes in 2 files\n");
    assert!(run(&mut example("disk_usage")).2.contains("each hard link"));
}

#[test]
fn checksum_does_not_draw_its_bar_for_each_line_that_goes_to_a_file() {
    let root = tempfile::tempdir().unwrap();
    for n in 0..2000 {
        fs::write(root.path().join(n.to_string()), "x").unwrap();
    }
    let ((mut screen, terminal), _watchdog) = (unix::terminal(), watchdog());
    let mut child = example("checksum")
        .arg(root.path())
        .env("TERM", "xterm")
        .stdout(tempfile::tempfile().unwrap())
        .stderr(terminal)
        .spawn()
        .unwrap();
    let mut drawn = Vec::new();
    // A terminal that is closed gives an error in place of the end.
    _ = screen.read_to_end(&mut drawn);
    assert!(child.wait().unwrap().success());
    // At 20 a second, the watchdog would not allow as many as there are lines.
    let draws = String::from_utf8_lossy(&drawn).matches("/1.95 KiB").count();
    assert!((1..1500).contains(&draws), "{draws} times");
}
