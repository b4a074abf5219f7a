//! Knows the macros only through another crate. It is also built with
//! `panic = "abort"`, where its argument picks a task to panic.

use std::time::Duration;

static POOL: facade::Pool = facade::Pool::new();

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
    println!("ok");
}
