//! Uses the macros only through another crate. It is also built with
//! `panic = "abort"`, where its argument picks a task to panic.

use std::iter;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

static POOL: facade::Pool = facade::Pool::new();

/// The deadline passes in the last item of a list, while the phase behind that is still empty.
fn a_cut_before_a_second_phase_is_skipped_work() {
    for limit in [1, 2, 1024] {
        let (asked, was_asked) = mpsc::channel::<()>();
        let was_asked = Mutex::new(was_asked);
        let second_phase = iter::from_fn(move || asked.send(()).ok().and(None));
        let result = facade::together!(
            limit = limit,
            timeout = Duration::from_millis(20),
            for (_, _more) in facade::worklist([0]).chain(second_phase) {
                // Returns once the loop has asked the second phase, or has dropped it.
                let _asked = was_asked.lock().unwrap().recv();
            }
        );
        assert_eq!(result, Err(facade::Cancelled::TimedOut));
    }
}

fn main() {
    let culprit = std::env::args().nth(1);
    let task = |name: &str| {
        assert!(culprit.as_deref() != Some(name), "the {name} task panics");
        name.parse::<u8>().map_err(|_| name.len())
    };
    let sleeper = || facade::sleep(Duration::MAX).map_err(|_| 0);
    assert_eq!(facade::try_each!(["1", "2"], task), Ok(vec![1, 2]));
    assert_eq!(facade::race!(task("x"), task("3")).unwrap(), 3);
    assert_eq!(facade::together!(sleeper(), task("scoped")), Err(6));
    assert_eq!(facade::together!(pool = &POOL, sleeper(), task("pooled")), Err(6));
    a_cut_before_a_second_phase_is_skipped_work();
    println!("ok");
}
