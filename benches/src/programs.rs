//! The examples beside the tools that they resemble, each as a whole process.

use std::env;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use tempfile::TempDir;

use crate::harness::Contest;
use crate::speed::{OURS, cores};

/// A scratch directory, and a shell there that finds the examples and knows `$CORES`.
struct Shell {
    directory: TempDir,
    examples: PathBuf,
}

impl Shell {
    fn new() -> Self {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--quiet", "--release", "--examples"]);
        assert!(
            cargo
                .current_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join(".."))
                .status()
                .unwrap()
                .success()
        );
        let examples = env::current_exe().unwrap().with_file_name("examples");
        Self { directory: tempfile::tempdir().unwrap(), examples }
    }

    fn succeeds(&self, script: &str) -> bool {
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).current_dir(&self.directory);
        shell.env("EXAMPLES", &self.examples).env("CORES", cores().to_string());
        shell.status().is_ok_and(|status| status.success())
    }

    /// Times each of the `scripts` whose tool is installed. `check` must succeed after each.
    fn contest<'a>(
        &'a self,
        title: &str,
        scripts: &[(&'static str, &'a str, &'a str)],
        check: &'a str,
    ) -> Contest<'a> {
        scripts.iter().fold(Contest::new(title, 1), |contest, &(name, tool, script)| {
            if !self.succeeds(&format!("command -v {tool} >/dev/null")) {
                println!("  skipping {name}: it needs {tool}");
                return contest;
            }
            contest.add_turn(name, move |_| {
                let start = Instant::now();
                assert!(self.succeeds(script), "{name} failed");
                let time = start.elapsed();
                assert!(self.succeeds(check), "{name} gave a wrong result");
                time
            })
        })
    }
}

pub fn compress() {
    const ONE: &str = "ours with one worker";
    const PIGZ: &str = "`pigz -b 256 -i`";
    let (shell, mut rng) = (Shell::new(), fastrand::Rng::with_seed(1));
    let words: Vec<String> =
        (0..5000).map(|n| (0..2 + n % 9).map(|_| rng.lowercase()).collect()).collect();
    let mut text = BufWriter::new(File::create(shell.directory.path().join("text")).unwrap());
    let mut size = 0;
    while size < 200_000_000 {
        // Some words are far more common than others.
        let common = rng.usize(1..=words.len());
        let word = &words[rng.usize(..common)];
        write!(text, "{word}{}", if rng.u8(..12) == 0 { '\n' } else { ' ' }).unwrap();
        size += word.len() + 1;
    }
    text.flush().unwrap();
    let scripts = [
        (OURS, "gzip", r#""$EXAMPLES/compress" <text >out"#),
        (ONE, "gzip", r#""$EXAMPLES/compress" 1 <text >out"#),
        // Like the example, pigz compresses independent pieces of 256 KiB at level 6.
        (PIGZ, "pigz", "pigz -p $CORES -b 256 -i <text >out"),
    ];
    shell
        .contest("`compress`, 200 MB of generated text", &scripts, "gzip -d <out | cmp - text")
        .rounds(5)
        .run()
        .ratio(OURS, ONE, Some(0.55).filter(|_| cores() == 2))
        .ratio(OURS, PIGZ, None);
}

pub fn checksum() {
    const XARGS: &str = "`xargs -P` with `sha256sum`";
    const OPENSSL: &str = "`xargs -P` with `openssl dgst`";
    let shell = Shell::new();
    let home = env::var_os("CARGO_HOME").map(PathBuf::from);
    let home = home
        .unwrap_or_else(|| PathBuf::from(env::var_os("HOME").unwrap_or_default()).join(".cargo"));
    fs::write(
        shell.directory.path().join("root"),
        home.join("registry/src").as_os_str().as_encoded_bytes(),
    )
    .unwrap();
    let xargs = r#"find "$(cat root)" -type f -print0 | xargs -0 -P $CORES -n 500 sha256sum >out"#;
    let prepare = r#" && sort out >sorted && echo && echo "$(wc -l <out) files, $(du -shb "$(cat root)" | cut -f1) bytes""#;
    if !shell.succeeds(&format!("{xargs}{prepare}")) {
        return println!(
            "\nskipping checksum: it needs GNU coreutils and cargo's downloaded sources"
        );
    }
    // Without `stdbuf`, the processes would write parts of lines into each other's output.
    let openssl = r#"find "$(cat root)" -type f -print0 |
        xargs -0 -P $CORES -n 500 stdbuf -oL openssl dgst -sha256 -r >out"#;
    let scripts = [
        (OURS, "sort", r#""$EXAMPLES/checksum" "$(cat root)" >out"#),
        (XARGS, "xargs", xargs),
        (OPENSSL, "openssl", openssl),
    ];
    // openssl puts a `*` before each file name, where the others put a space.
    let check = r"sed 's/^\([0-9a-f]*\) \*/\1  /' out | sort | cmp - sorted";
    shell
        .contest("`checksum`, cargo's downloaded sources", &scripts, check)
        .rounds(11)
        .run()
        .ratio(OURS, XARGS, Some(0.9))
        .ratio(OURS, OPENSSL, None);
}

pub fn run_jobs() {
    const XARGS: &str = "`xargs -P -n 1`";
    const PARALLEL: &str = "GNU parallel";
    const NESTED: &str = "GNU parallel, one instance for each core";
    let shell = Shell::new();
    let scripts = [
        (OURS, "seq", r#"seq 2000 | "$EXAMPLES/run_jobs" --jobs $CORES true >out 2>&1"#),
        (XARGS, "xargs", "seq 2000 | xargs -P $CORES -n 1 true >out 2>&1"),
        (PARALLEL, "parallel", "seq 2000 | parallel --keep-order --jobs $CORES true >out 2>&1"),
        // GNU parallel's manual advises several instances for very short jobs.
        (
            NESTED,
            "parallel",
            "seq 2000 | parallel --keep-order --jobs $CORES --pipe -N $((2000 / CORES)) \
             parallel --keep-order --jobs 1 true >out 2>&1",
        ),
    ];
    shell
        .contest("`run_jobs`, 2,000 runs of `true`", &scripts, "test ! -s out")
        .rounds(7)
        .run()
        .ratio(OURS, XARGS, Some(1.1))
        .ratio(OURS, PARALLEL, None)
        .ratio(OURS, NESTED, None);
}
