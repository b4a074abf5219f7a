//! Keeps track of the jobs that have started but whose results have not been printed. If the
//! program stops early, it lists these jobs, so that the user knows which commands ran.

use std::collections::BTreeMap;
use std::sync::{Mutex, Once};

use crate::line::Line;
use crate::process::End;
use crate::tool;

pub struct Ledger {
    /// The key is the index of the line, so the jobs are listed in input order.
    records: Mutex<BTreeMap<usize, Record>>,
    printed: Once,
}

struct Record {
    name: String,
    heading: &'static str,
}

impl Ledger {
    pub const fn new() -> Self {
        Self { records: Mutex::new(BTreeMap::new()), printed: Once::new() }
    }

    /// Records that the job for `line` is starting. The job is listed in this state only if the
    /// program exits without waiting for the job.
    pub fn record_start(&self, line: &Line) {
        self.insert(line, "unfinished");
    }

    /// Records how the job for `line` ended.
    pub fn record_end(&self, line: &Line, end: &End) {
        let heading = match end {
            End::NotStarted(_) => return self.remove(line),
            End::Exited(status) if status.success() => "also ran",
            End::Exited(_) | End::TimedOut => "failed",
            // The job may have completed its work just then, or it may only have cleaned up.
            End::Stopped(status) if status.success() => "exited 0 when told to stop",
            End::Stopped(_) => "killed",
            End::Lost(_) => "may still be running",
        };
        self.insert(line, heading);
    }

    fn insert(&self, line: &Line, heading: &'static str) {
        self.records.lock().unwrap().insert(line.index, Record { name: line.to_string(), heading });
    }

    /// Forgets the job for `line`, because its result has been printed.
    pub fn remove(&self, line: &Line) {
        self.records.lock().unwrap().remove(&line.index);
    }

    /// Lists the jobs on standard error. A signal can force an exit while the program is ending by
    /// itself, so only the first call prints, and a second call waits for the first.
    pub fn print(&self) {
        self.printed.call_once(|| {
            if let Some(summary) = self.summary() {
                tool::complain(summary);
            }
        });
    }

    /// Returns a message such as `also ran: a, b; failed: c; killed: d`, or `None` if the ledger is
    /// empty.
    fn summary(&self) -> Option<String> {
        let records = self.records.lock().unwrap();
        let mut names: BTreeMap<&str, Vec<&str>> = BTreeMap::new();
        for Record { name, heading } in records.values() {
            names.entry(heading).or_default().push(name);
        }
        let lists: Vec<String> = names
            .iter()
            .map(|(heading, names)| format!("{heading}: {}", names.join(", ")))
            .collect();
        if lists.is_empty() { None } else { Some(lists.join("; ")) }
    }
}
