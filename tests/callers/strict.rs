//! Valid code, under the strictest lints and in the most hostile scope. Each edition's
//! package builds this file, with the crate renamed.

#![no_implicit_prelude]

use ::renamed::{CancelToken, Cancelled, concurrent, race};
use ::std::result::Result as Real;
use ::std::sync::Mutex;
use ::std::time::Duration;
use ::std::{assert, assert_eq, todo, vec};

mod std {
    pub struct Shadow;
}
mod core {
    pub struct Shadow;
}
struct Ok;
struct Err;
struct Result;

fn work(n: usize) -> Real<usize, Cancelled> {
    ::renamed::checkpoint().map(|()| n)
}

fn every_form() {
    let token = CancelToken::new();
    let mut count = 0;
    let result = concurrent!(
        error = ::std::io::Error,
        limit = 2,
        timeout = Duration::MAX,
        cancel = &token,
        stack_size = 1 << 20,
        work(1),
        || work(2),
        move || -> Real<usize, Cancelled> { work(3) },
        #[deny(unused_variables)]
        {
            count += work(4)?;
            Real::<usize, Cancelled>::Ok(count)
        },
        for (a, mut b) in vec![(2, 2)] {
            b += 1;
            work(a + b)
        },
    );
    assert_eq!(result.unwrap(), (1, 2, 3, 4, vec![5]));
    assert_eq!(concurrent!(on_error = collect, work(1)).unwrap(), 1);
    assert_eq!(
        race!(
            work(1),
            for n in 1..2 {
                work(n)
            }
        )
        .unwrap(),
        1
    );
}

fn names_like_ours_and_like_options() {
    let (limit, timeout, error, cancel) = (1, Duration::MAX, work(1), work(2));
    let (slot, options, context, values, entry0) = (1, 2, 3, 4, 5);
    let result = concurrent!(
        limit = limit,
        timeout = timeout,
        error,
        cancel,
        for pool in 0..limit {
            work(pool + slot + options + context + values + entry0)
        },
        if limit == 1 { work(limit) } else { work(0) },
    );
    assert_eq!(result, Real::Ok((1, 2, vec![15], 1)));

    // Each of these is the start of an option's name.
    let (err, time) = (work(3), work(4));
    assert_eq!(concurrent!(err, time), Real::Ok((3, 4)));
}

fn control_flow_that_stays_in_its_task() {
    let result = concurrent!(for n in 0..1 {
        ::std::mem::drop(async { ::std::future::ready(n).await + 1 });
        let found = 'search: loop {
            for step in 0..9 {
                if step == 3 {
                    break 'search step;
                }
                if step < 3 {
                    continue;
                }
                break;
            }
        };
        work('early: {
            if found == 3 {
                break 'early found;
            }
            0
        })
    });
    assert_eq!(result, Real::Ok(vec![3]));
}

fn plain_bodies_and_defaults() {
    let plain = concurrent!(for n in 0..3 {
        if n == 1 {
            continue;
        }
        assert_eq!((work(n))?, n);
        let _same = work(n)?;
    });
    assert_eq!(plain, Real::Ok(vec![(); 3]));
    let ends_in_a_call = concurrent!(for n in 0..1 {
        ::std::thread::sleep(Duration::from_secs(n));
    });
    assert_eq!(ends_in_a_call, Real::Ok(vec![()]));
    let Real::Ok(values) = concurrent!(for n in 0..2 {
        Real::Ok(n)
    });
    assert_eq!(values, [0, 1]);
    assert_eq!(concurrent! { || { ::renamed::checkpoint() } }, Real::Ok(()));
    assert_eq!(concurrent!(|| ::renamed::checkpoint(), Real::Ok(work(1)?)), Real::Ok(((), 1)));
}

fn consumers() {
    use ::std::iter::Iterator as _;

    let sum = concurrent!(
        buffer = 0,
        for n in 0..3 {
            work(n)
        },
        as_completed = |all| all.sum()
    );
    assert_eq!(sum, Real::Ok(3_usize));
    let in_order = concurrent!(
        for n in 0..3 {
            Real::Ok(n)
        },
        in_order = move |all| {
            for (index, n) in all.enumerate() {
                let n = n?;
                let value = work(n)?;
                assert_eq!(value, index);
            }
            Real::Ok(())
        }
    );
    assert_eq!(in_order, Real::Ok(()));
}

fn option_temporaries_end_with_the_block() {
    let jobs = Mutex::new(1);
    let seen = (
        concurrent!(
            limit = *jobs.lock().unwrap(),
            for n in 0..1 {
                work(n)
            }
        ),
        jobs.try_lock().is_ok(),
    );
    assert_eq!(seen, (Real::Ok(vec![0]), true));
}

macro_rules! several_question_marks {
    () => {
        let sums = concurrent!(
            timeout = Duration::MAX,
            for n in 0..1 {
                Real::Ok(work(n)? + work(1)?)
            }
        );
        assert_eq!(sums, Real::Ok(vec![1]));
    };
}

fn in_a_function_that_never_returns() -> ! {
    several_question_marks!();
    ::std::panic::resume_unwind(::std::boxed::Box::new(()))
}

fn in_a_function_that_returns_a_borrow(text: &str) -> ::std::option::Option<&str> {
    several_question_marks!();
    text.get(1..)
}

fn unfinished() -> Real<usize, Cancelled> {
    let untyped = concurrent!(
        work(1),
        todo!(),
        || todo!("later"),
        for _ in 0..1 {
            todo!()
        }
    )?
    .0;
    let first = concurrent!(todo!(), work(2)).map(|values| values.1)?;
    let annotated: (usize, usize) = concurrent!(error = Cancelled, todo!(), work(3)).unwrap();
    let raced = race!(todo!(), work(4)).unwrap();
    work(untyped + first + annotated.0 + raced)
}

fn an_entry_stays_the_users_code_for_lints() {
    struct Pair(usize, usize);
    impl Pair {
        fn into_iter(self) -> Real<usize, Cancelled> {
            work(self.0 + self.1)
        }
    }

    #[expect(clippy::map_identity)]
    let linted = concurrent!(Pair(1, 2).into_iter().map(|n| n));
    assert_eq!(linted, Real::Ok(3));
}

fn main() {
    let _ = (Ok, Err, Result, std::Shadow, core::Shadow);
    every_form();
    names_like_ours_and_like_options();
    control_flow_that_stays_in_its_task();
    plain_bodies_and_defaults();
    consumers();
    an_entry_stays_the_users_code_for_lints();
    option_temporaries_end_with_the_block();
    assert!(::std::panic::catch_unwind(|| in_a_function_that_never_returns()).is_err());
    assert!(in_a_function_that_returns_a_borrow("a").is_some());
    assert!(::std::panic::catch_unwind(unfinished).is_err());
    ::std::println!("ok");
}
