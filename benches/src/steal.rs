//! Steal: the time for which a virtual machine's host ran something else on its cores.

use std::fs;

/// Runs `code`, and prints the steal as a share of the time that the cores were wanted, if the
/// system tells.
pub fn during(name: &str, code: impl FnOnce()) {
    let before = ticks();
    code();
    if let (Some(before), Some(after)) = (before, ticks()) {
        let [stolen, wanted] = [0, 1].map(|index| (after[index] - before[index]) as f64);
        println!("\nsteal during {name}: {:.1}%", 100.0 * stolen / wanted.max(1.0));
    }
}

/// The clock ticks stolen so far, and all those that were not idle.
fn ticks() -> Option<[u64; 2]> {
    let stat = fs::read_to_string("/proc/stat").ok()?;
    let all_cores = stat.lines().next()?.split_whitespace().flat_map(str::parse);
    let [user, nice, system, _idle, _iowait, irq, softirq, steal, ..] =
        all_cores.collect::<Vec<u64>>()[..]
    else {
        return None;
    };
    Some([steal, user + nice + system + irq + softirq + steal])
}
