//! The jobs that have run but have not been reported, so that a run which stops can name them.

use std::collections::BTreeMap;
use std::sync::Mutex;

use crate::line::Line;

/// For each line's index, its name and whether its job was killed.
#[derive(Default)]
pub struct Ledger(Mutex<BTreeMap<usize, (String, bool)>>);

impl Ledger {
    pub fn note(&self, line: &Line, was_killed: bool) {
        self.0.lock().unwrap().insert(line.index, (line.to_string(), was_killed));
    }

    pub fn strike(&self, line: &Line) {
        self.0.lock().unwrap().remove(&line.index);
    }

    /// As in `also ran: a, b; killed: c`.
    pub fn summary(self) -> Option<String> {
        let jobs = self.0.into_inner().unwrap();
        let list = |(label, killed): (&str, bool)| {
            let names: Vec<&str> =
                jobs.values().filter(|it| it.1 == killed).map(|it| &*it.0).collect();
            (!names.is_empty()).then(|| format!("{label}: {}", names.join(", ")))
        };
        let lists = [("also ran", false), ("killed", true)].into_iter().filter_map(list);
        lists.reduce(|ran, killed| format!("{ran}; {killed}"))
    }
}
