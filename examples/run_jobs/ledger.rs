//! Keeps track of the jobs that have ended but whose results have not been printed. If the program
//! stops early, it lists these jobs, so that the user knows which commands ran.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::line::Line;
use crate::process::End;

/// The key is the index of the line, so the jobs are listed in input order.
#[derive(Default)]
pub struct Ledger(Mutex<BTreeMap<usize, Record>>);

struct Record {
    name: String,
    heading: &'static str,
}

impl Ledger {
    /// Records how the job for `line` ended.
    pub fn record(&self, line: &Line, end: &End) {
        let heading = match end {
            End::NotStarted(_) => return,
            End::Exited(status) if status.success() => "also ran",
            End::Exited(_) | End::TimedOut => "failed",
            // The job may have completed its work just then, or it may only have cleaned up.
            End::Stopped(status) if status.success() => "exited 0 when told to stop",
            End::Stopped(_) => "killed",
            End::Lost(_) => "may still be running",
        };
        self.0.lock().unwrap().insert(line.index, Record { name: line.to_string(), heading });
    }

    /// Forgets the job for `line`, because its result has been printed.
    pub fn remove(&self, line: &Line) {
        self.0.lock().unwrap().remove(&line.index);
    }

    /// Returns a message such as `also ran: a, b; failed: c; killed: d`, or `None` if the ledger is
    /// empty.
    pub fn summary(self) -> Option<String> {
        let mut names: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for Record { name, heading } in self.0.into_inner().unwrap().into_values() {
            names.entry(heading).or_default().push(name);
        }
        let lists: Vec<String> = names
            .iter()
            .map(|(heading, names)| format!("{heading}: {}", names.join(", ")))
            .collect();
        if lists.is_empty() { None } else { Some(lists.join("; ")) }
    }
}
