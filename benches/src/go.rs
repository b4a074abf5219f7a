//! Go's errgroup as a contestant, in a process that waits for its turns.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use crate::harness::Contest;

pub const NAME: &str = "Go's errgroup";

struct Server {
    child: Child,
    replies: BufReader<ChildStdout>,
}

/// Adds `tasks` goroutines that each sleep for `pause`, if Go is installed.
pub fn enter(contest: Contest<'_>, tasks: u64, pause: Duration) -> Contest<'_> {
    let Some(mut server) = Server::start() else {
        println!("  skipping {NAME}: it needs Debian's golang-go and golang-golang-x-sync-dev");
        return contest;
    };
    contest.add_turn(NAME, move |runs| server.ask(&format!("{tasks} {} {runs}", pause.as_nanos())))
}

impl Server {
    fn start() -> Option<Self> {
        let directory = tempfile::tempdir().unwrap();
        let program = directory.path().join("errgroup");
        let built = Command::new("go")
            .args(["build", "-o"])
            .arg(&program)
            .arg(concat!(env!("CARGO_MANIFEST_DIR"), "/go/main.go"))
            .envs([("GO111MODULE", "off"), ("GOPATH", "/usr/share/gocode")])
            .status();
        built.ok().filter(|status| status.success())?;
        let mut child =
            Command::new(program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok()?;
        Some(Self { replies: BufReader::new(child.stdout.take()?), child })
    }

    fn ask(&mut self, request: &str) -> Duration {
        writeln!(self.child.stdin.as_ref().unwrap(), "{request}").unwrap();
        let mut reply = String::new();
        self.replies.read_line(&mut reply).unwrap();
        Duration::from_nanos(reply.trim().parse().expect("the Go program failed"))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        self.child.wait().unwrap();
    }
}
