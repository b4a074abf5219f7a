//! If all errors of a block convert into the error type of its first `?`, the block has that error
//! type. This holds in any surrounding code, and the block does not change the types in that code.

use std::convert::Infallible;
use std::error::Error;
use std::future::Future;
use std::pin::pin;
use std::sync::{LazyLock, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::Duration;
use std::{fmt, io, panic, thread};

use concurrent_block::{Cancelled, checkpoint, concurrent};

use crate::{App, SendError, exactly, load, number, save};

fn app(n: u8) -> Result<u8, App> {
    Ok(load(n)?)
}

/// Every kind of block that looks at its surroundings.
macro_rules! blocks {
    () => {
        exactly::<App>().of(concurrent!(for n in 0..2 {
            save(app(n)?)?;
            number("1")?;
        }));
        exactly::<io::Error>().of(concurrent!(timeout = Duration::MAX, Ok(load(1)?)));
        exactly::<io::Error>().of(concurrent!(Ok(checkpoint()?), Ok(load(1)?)));
        exactly::<Cancelled>().of(concurrent!(
            timeout = Duration::MAX,
            for n in 0..2 {
                if n > 5 {
                    return Err(Cancelled::Requested.into());
                }
            }
        ));
        exactly::<Infallible>().of(concurrent!(match None::<Infallible> {
            Some(never) => Err(never.into()),
            None => Ok(()),
        }));
    };
}

#[test]
fn in_functions() {
    fn unit() {
        blocks!();
    }
    fn never() -> ! {
        blocks!();
        panic::resume_unwind(Box::new(7))
    }
    fn option() -> Option<u8> {
        blocks!();
        Some(1)
    }
    fn opaque() -> impl fmt::Display {
        blocks!();
        1
    }
    fn opaque_error() -> Result<u8, impl fmt::Debug> {
        blocks!();
        number("1")
    }
    fn borrow(text: &mut String) -> &mut str {
        blocks!();
        text
    }
    fn unsized_box() -> Box<dyn fmt::Display> {
        blocks!();
        Box::new(1)
    }
    fn plain_box() -> Result<u8, Box<dyn Error>> {
        blocks!();
        Ok(1)
    }
    fn sendable_box() -> Result<u8, SendError> {
        blocks!();
        Ok(1)
    }
    fn generic<T: Default, E: From<App>>() -> Result<T, E> {
        blocks!();
        concurrent!(Ok(app(1)?), Ok(load(2)?))?;
        Ok(T::default())
    }
    unit();
    assert!(panic::catch_unwind(|| never()).unwrap_err().is::<i32>());
    assert_eq!(option(), Some(1));
    assert_eq!(format!("{}{}{}", opaque(), unsized_box(), borrow(&mut "a".to_owned())), "11a");
    assert_eq!(opaque_error().unwrap() + plain_box().unwrap() + sendable_box().unwrap(), 3);
    assert_eq!(generic::<u8, App>().unwrap(), 0);
}

fn type_of<T>(_: &impl FnOnce() -> T) -> &'static str {
    std::any::type_name::<T>()
}

// The time to check a function grows with the square of its blocks, so the closures are spread out.
#[test]
fn in_closures() {
    static LAZY: LazyLock<u8> = LazyLock::new(|| {
        blocks!();
        3
    });
    assert_eq!(*LAZY, 3);

    let literal = || {
        blocks!();
        1
    };
    assert_eq!((type_of(&literal), literal()), ("i32", 1));
    let unit = || {
        blocks!();
    };
    assert_eq!(type_of(&unit), "()");
}

#[test]
fn in_closures_whose_type_comes_later() {
    let diverging = || {
        blocks!();
        panic::resume_unwind(Box::new(7))
    };
    assert!(["()", "!"].contains(&type_of(&diverging)));
    assert!(thread::spawn(diverging).join().is_err());
    let decided_later = || {
        blocks!();
        Default::default()
    };
    let text: String = decided_later();
    assert_eq!(text, "");
}

#[test]
fn in_closures_that_return_results() {
    let the_block_itself = || concurrent!(Ok(app(1)? + load(1)?));
    assert_eq!(exactly::<App>().of(the_block_itself()), 2);
    let another_error = || {
        blocks!();
        number("1")
    };
    assert_eq!(another_error(), Ok(1));
    let coerced_inside = |wide: bool| {
        blocks!();
        concurrent!(Ok(app(1)? + load(1)?))?;
        if wide {
            return Ok::<_, App>(&b"ab"[..]);
        }
        Ok(b"a")
    };
    assert_eq!(coerced_inside(false).unwrap(), b"a");
}

#[test]
fn in_closures_that_coerce() {
    let coerced = |wide: bool| {
        concurrent!(Ok(app(1)? + load(1)?)).unwrap();
        if wide {
            return &b"ab"[..];
        }
        b"a"
    };
    assert_eq!(coerced(false), b"a");
    // After more than one such block, this coercion needs the declared type.
    let declared = |wide: bool| -> &[u8] {
        blocks!();
        if wide {
            return &b"ab"[..];
        }
        b"a"
    };
    assert_eq!(declared(false), b"a");
    let lengths = ["a", "bc"].iter().map(|text| {
        blocks!();
        &text[1..]
    });
    assert!(lengths.eq(["", "c"]));
}

pub fn block_on<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => unreachable!(),
    }
}

#[test]
fn in_async_code() {
    async fn function() -> Result<u8, Box<dyn Error>> {
        blocks!();
        Ok(async { 1 }.await)
    }
    fn sendable<F: Future + Send>(future: F) -> F {
        future
    }
    assert_eq!(block_on(function()).unwrap(), 1);
    let block = sendable(async {
        blocks!();
        async { 2 }.await
    });
    assert_eq!(block_on(block), 2);
}

/// An error type from another block or entry takes priority over the function's error type.
#[test]
fn beside_other_blocks() {
    fn run() -> Result<(), Box<dyn Error>> {
        let kind = io::ErrorKind::Other;
        let [first, _, _] = [
            concurrent!(Ok(load(1)?)),
            concurrent!(Err(kind.into())),
            concurrent!({
                checkpoint()?;
                Err(kind.into())
            }),
        ];
        assert_eq!(exactly::<io::Error>().of(first), 1);
        let around = concurrent!({
            let sum = app(1)? + concurrent!(Ok(app(1)? + load(1)?))?;
            concurrent!(Ok(app(sum)? + number("1")?))
        });
        assert_eq!(exactly::<App>().of(around), 4);
        let mut second_stage = Vec::new();
        let stages = concurrent!(
            for n in 0..2 {
                Ok(load(n)?)
            },
            in_order = |loaded| {
                second_stage = concurrent!(for n in loaded {
                    Ok(n? + load(0)?)
                })
                .unwrap();
                Ok(())
            }
        );
        exactly::<io::Error>().of(stages);
        assert_eq!(second_stage, [0, 1]);
        let decided = concurrent!(Ok(load(1)? + number("1")?), app(1));
        assert_eq!(exactly::<App>().of(decided), (2, 1));
        Ok(())
    }
    run().unwrap();
}

#[test]
fn with_errors_that_borrow() {
    /// Invariant in its lifetime.
    struct At<'a>(Mutex<&'a str>);
    impl From<At<'_>> for App {
        fn from(at: At<'_>) -> Self {
            Self::Io(io::Error::other(at.0.into_inner().unwrap()))
        }
    }
    fn located(text: &str) -> Result<usize, At<'_>> {
        text.find('a').ok_or(At(Mutex::new(text)))
    }
    fn word(text: &str) -> Result<usize, &str> {
        text.find('a').ok_or(text)
    }
    fn from_the_task() -> Result<usize, App> {
        concurrent!({
            let (one, other) = (String::from("ba"), String::from("cba"));
            Ok(located(&one)? + located(&other)? + usize::from(load(1)?))
        })
    }
    /// The function's error type differs from the block's only in its lifetime.
    fn shorter_than_the_functions() -> Result<usize, &'static str> {
        let text = String::from("ba");
        concurrent!(Ok(word(&text)? + word(&text[1..])?)).or(Err("no a"))
    }
    assert_eq!(from_the_task().unwrap(), 4);
    assert_eq!(shorter_than_the_functions(), Ok(1));
}

#[test]
fn with_odd_question_marks() {
    struct Custom;
    impl Into<io::Error> for Custom {
        fn into(self) -> io::Error {
            io::Error::other("custom")
        }
    }
    fn run() -> Result<(), Box<dyn Error>> {
        let first_is_configured_out = concurrent!({
            #[cfg(any())]
            missing()?;
            Ok(app(1)? + load(1)?)
        });
        assert_eq!(exactly::<App>().of(first_is_configured_out), 2);
        let polled: io::Result<_> = concurrent!(Ok((Poll::Ready(load(1))?, load(2)?)));
        assert_eq!(polled?, (Poll::Ready(1), 2));
        let only_into = concurrent!(if load(1)? == 1 { Ok(1) } else { Err(Custom.into()) });
        assert_eq!(exactly::<io::Error>().of(only_into), 1);
        let not_the_tasks = concurrent!({
            let other: Result<u8, String> = Err("text".into());
            Ok(load(other.unwrap_or(1))?)
        });
        assert_eq!(exactly::<io::Error>().of(not_the_tasks), 1);
        let unsized_receiver: Result<u8, String> = concurrent!(Err("!text"[1..].into()));
        assert_eq!(unsized_receiver, Err("text".to_owned()));
        let all_alike = concurrent!(Ok(load(1)? + load(1)? + load(1)? + load(1)? + load(1)?));
        assert_eq!(exactly::<io::Error>().of(all_alike), 5);
        Ok(())
    }
    run().unwrap();
}

/// Values and errors coerce to the type that the surrounding code expects.
#[test]
fn with_coercions() {
    type Shown = Box<dyn fmt::Display>;
    fn boxed() -> Result<Box<u8>, SendError> {
        Ok(Box::new(1))
    }
    fn one() -> Result<Shown, Box<dyn Error>> {
        concurrent!(boxed())
    }
    fn two() -> Result<(Shown, &'static [u8]), Box<dyn Error>> {
        concurrent!(boxed(), Ok(b"ab"))
    }
    fn reborrowed<'a>(value: &'a mut u8, error: &'a mut [u8; 1]) -> Result<&'a u8, &'a mut [u8]> {
        concurrent!(move || Some(value).ok_or(error))
    }
    assert_eq!(format!("{}{}", one().unwrap(), two().unwrap().0), "11");
    assert_eq!(reborrowed(&mut 1, &mut [2]), Ok(&1));
}
