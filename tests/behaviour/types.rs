use std::cell::Cell;
use std::io;
use std::num::ParseIntError;
use std::rc::Rc;
use std::sync::Mutex;

use crate::concurrent;
use crate::support::*;

#[test]
fn tasks_take_shared_and_disjoint_mutable_borrows() {
    let _watchdog = watchdog();
    let step = Box::new([10]);
    let (mut pair, mut rows) = ((1, 2), [[1, 2], [3, 4]]);
    let add = |target: &mut i32| {
        *target += step[0];
        ok(())
    };
    concurrent!(
        add(&mut pair.0),
        add(&mut pair.1),
        for row in &mut rows {
            add(&mut row[1])
        }
    )
    .unwrap();
    assert_eq!((pair, rows, step.len()), ((11, 12), [[1, 12], [3, 14]], 1));
}

#[test]
fn values_and_errors_may_borrow() {
    fn word(text: &str) -> Result<&str, &str> {
        text.strip_prefix('!').map_or(Ok(text), Err)
    }
    let _watchdog = watchdog();
    let text = String::from("a b !c");
    assert_eq!(
        concurrent!(
            word(&text[..1]),
            for w in text.split(' ').take(2) {
                word(w)
            }
        ),
        Ok(("a", vec!["a", "b"]))
    );
    assert_eq!(
        concurrent!(for w in text.split(' ') {
            word(w)
        }),
        Err("c")
    );
}

#[test]
fn values_and_errors_need_only_be_send() {
    fn both<T: Send, E: Send>(a: Result<T, E>, b: Result<T, E>) -> Result<(T, Vec<T>), E> {
        concurrent!(
            a,
            for result in [b] {
                result
            }
        )
    }
    struct Bare(Cell<u8>);
    let _watchdog = watchdog();
    let result = both(Ok(Bare(Cell::new(1))), Err(Bare(Cell::new(2))));
    assert_eq!(result.err().map(|error| error.0.get()), Some(2));
}

#[test]
fn a_generic_error_type_converts() {
    fn parse<E: From<ParseIntError> + Send>(own: Result<u8, E>) -> Result<(u8, u8), E> {
        concurrent!(error = E, own, "2".parse::<u8>())
    }
    let _watchdog = watchdog();
    assert_eq!(parse::<anyhow::Error>(Ok(1)).unwrap(), (1, 2));
}

#[test]
fn mixed_errors_convert_into_the_named_type() {
    #[derive(Debug, thiserror::Error)]
    enum Mixed {
        #[error(transparent)]
        Io(#[from] io::Error),
        #[error(transparent)]
        Parse(#[from] ParseIntError),
    }
    macro_rules! check {
        ($error:ty) => {
            let read = |works| if works { Ok(1) } else { Err(io::Error::other("no disk")) };
            let run = |works, text: &str| {
                concurrent!(
                    error = $error,
                    read(works),
                    for text in [text] {
                        text.parse::<u8>()
                    }
                )
                .map_err(|error| error.to_string())
            };
            assert_eq!(run(true, "2"), Ok((1, vec![2])));
            assert_eq!(run(false, "2").unwrap_err(), "no disk");
            assert_eq!(run(true, "x").unwrap_err(), "invalid digit found in string");
        };
    }
    let _watchdog = watchdog();
    check!(anyhow::Error);
    check!(Mixed);
    check!(Box<dyn std::error::Error + Send + Sync>);
}

#[test]
fn a_task_may_use_question_marks_and_end_in_ok() {
    let _watchdog = watchdog();
    let named = concurrent!(
        error = anyhow::Error,
        Ok("1".parse::<u8>()? + 1),
        for text in ["2.5"] {
            Ok(text.parse::<f32>()? * 2.0)
        }
    );
    assert_eq!(named.unwrap(), (2, vec![5.0]));
    assert_eq!(concurrent!(Ok("1".parse::<u8>()? + 1), "3".parse::<u8>()), Ok((2, 3)));
}

#[test]
fn a_value_type_may_be_inferred_from_its_later_use() {
    let _watchdog = watchdog();
    let (small, wide): (u8, Vec<u64>) = concurrent!(
        ok(Default::default()),
        for n in [2_u8] {
            ok(n.into())
        }
    )
    .unwrap();
    assert_eq!((small, wide), (0, vec![2]));
}

#[test]
fn what_stays_on_one_thread_need_not_be_send() {
    let _watchdog = watchdog();
    let local_error = || Err::<(), Rc<str>>("local".into());
    struct Converted(String);
    impl From<Rc<str>> for Converted {
        fn from(text: Rc<str>) -> Self {
            Self(text.to_string())
        }
    }
    assert_eq!(concurrent!(error = Converted, local_error()).err().unwrap().0, "local");
    assert_eq!(
        concurrent!(for n in (0..2).map(Rc::new) {
            ok(*n)
        }),
        Ok(vec![0, 1])
    );
}

#[test]
fn an_iterator_may_borrow_from_its_temporaries() {
    let _watchdog = watchdog();
    let numbers = Mutex::new(vec![1, 2]);
    let result = concurrent!(
        for word in ok(String::from("a bc"))?.split(' ') {
            ok(word.len())
        },
        for n in numbers.lock().unwrap().iter() {
            ok(n * 2)
        },
    );
    assert_eq!(result, Ok((vec![1, 2], vec![2, 4])));
}
