//! Times contestants turn and turn about, so that noise falls on all alike.

use std::fmt::Debug;
use std::thread;
use std::time::{Duration, Instant};

/// Runs the work a given number of times, and returns the time that counts.
type Turn<'a> = Box<dyn FnMut(u32) -> Duration + 'a>;

pub struct Contest<'a> {
    title: String,
    rounds: usize,
    runs_per_turn: u32,
    contestants: Vec<(&'static str, Turn<'a>)>,
}

impl<'a> Contest<'a> {
    pub fn new(title: &str, runs_per_turn: u32) -> Self {
        println!("\n{title}");
        Self { title: title.to_owned(), rounds: 41, runs_per_turn, contestants: Vec::new() }
    }

    /// For work that is too slow for the usual number.
    pub fn rounds(self, rounds: usize) -> Self {
        Self { rounds, ..self }
    }

    /// Adds work that is timed whole. The last result of each turn must be `expected`.
    pub fn add<T: PartialEq + Debug>(
        self,
        name: &'static str,
        expected: &'a T,
        mut work: impl FnMut() -> T + 'a,
    ) -> Self {
        self.add_turn(name, move |runs| time_runs(name, runs, expected, &mut work))
    }

    /// Adds work that times and checks itself.
    pub fn add_turn(mut self, name: &'static str, turn: impl FnMut(u32) -> Duration + 'a) -> Self {
        self.contestants.push((name, Box::new(turn)));
        self
    }

    pub fn run(mut self) -> Times {
        let count = self.contestants.len();
        let mut samples = vec![Vec::new(); count];
        // Round 0 warms up, and each round starts with the next contestant.
        for round in 0..=self.rounds {
            for index in (0..count).map(|offset| (round + offset) % count) {
                // Lets the last contestant's threads stop spinning.
                thread::sleep(Duration::from_millis(2));
                let time = (self.contestants[index].1)(self.runs_per_turn);
                if round > 0 {
                    samples[index].push(time.as_secs_f64() / f64::from(self.runs_per_turn));
                }
            }
        }
        let times: Vec<_> = self.contestants.iter().map(|(name, _)| *name).zip(samples).collect();
        for (name, seconds) in &times {
            println!("  {name:<64}{:>12}", show(median(seconds.clone())));
        }
        Times { title: self.title, times }
    }
}

/// Times `runs` calls of the contestant `name`. The last call must return `expected`.
pub fn time_runs<T: PartialEq + Debug>(
    name: &str,
    runs: u32,
    expected: &T,
    mut work: impl FnMut() -> T,
) -> Duration {
    let start = Instant::now();
    for _ in 1..runs {
        drop(std::hint::black_box(work()));
    }
    let last = work();
    let time = start.elapsed();
    assert!(last == *expected, "{name} gave a wrong result");
    time
}

/// The results of a contest.
pub struct Times {
    title: String,
    /// Each contestant's name, and its seconds in each round.
    times: Vec<(&'static str, Vec<f64>)>,
}

impl Times {
    /// Prints a table row for docs/performance.md, with the median and the quartiles of
    /// `ours / theirs` over the rounds. Prints nothing if either contestant was skipped.
    pub fn ratio(&self, ours: &str, theirs: &str, at_most: Option<f64>) -> &Self {
        let find = |wanted: &str| self.times.iter().find(|(name, _)| *name == wanted);
        if let (Some((_, our_times)), Some((_, their_times))) = (find(ours), find(theirs)) {
            let mut ratios: Vec<f64> =
                our_times.iter().zip(their_times).map(|(a, b)| a / b).collect();
            ratios.sort_by(f64::total_cmp);
            let [low, ratio, high] = [1, 2, 3].map(|quarter| ratios[ratios.len() * quarter / 4]);
            let target = at_most.map(|most| verdict(ratio, most, "×")).unwrap_or_default();
            let (title, time) = (&self.title, show(median(our_times.clone())));
            let places = if ratio < 0.1 { 3 } else { decimal_places(ratio) };
            let ratio = format!("{ratio:.places$}× ({low:.places$}–{high:.places$})");
            println!("| {title} | {ours} | {time} | {theirs} | {ratio} |{target}");
        }
        self
    }
}

pub fn verdict(value: f64, at_most: f64, unit: &str) -> String {
    format!("  at most {at_most}{unit}: {}", if value <= at_most { "met" } else { "MISSED" })
}

pub fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

pub fn show(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| seconds >= *scale).unwrap_or((1e-9, "ns"));
    let value = seconds / scale;
    format!("{value:.places$} {unit}", places = decimal_places(value))
}

/// The number of decimal places that shows three digits of `value`.
fn decimal_places(value: f64) -> usize {
    match value {
        ..10.0 => 2,
        ..100.0 => 1,
        _ => 0,
    }
}
