//! The jobs that have run but have not been reported, so that a run which stops can name them.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::line::Line;
use crate::process::End;

/// Keyed by each line's index.
#[derive(Default)]
pub struct Ledger(Mutex<BTreeMap<usize, Record>>);

struct Record {
    name: String,
    heading: &'static str,
}

impl Ledger {
    pub fn note(&self, line: &Line, end: &End) {
        let heading = match end {
            End::NotStarted(_) => return,
            End::Exited(status) if status.success() => "also ran",
            End::Exited(_) | End::TimedOut => "failed",
            // It may have finished just then, or have only cleaned up.
            End::Stopped(status) if status.success() => "exited 0 when told to stop",
            End::Stopped(_) => "killed",
            End::Lost(_) => "may still be running",
        };
        self.0.lock().unwrap().insert(line.index, Record { name: line.to_string(), heading });
    }

    pub fn strike(&self, line: &Line) {
        self.0.lock().unwrap().remove(&line.index);
    }

    /// As in `also ran: a, b; failed: c; killed: d`.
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
