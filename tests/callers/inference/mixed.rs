//! Blocks whose errors differ get the error type of the function around them.

use std::fmt::Display;
use std::num::ParseIntError;
use std::time::Duration;
use std::{fs, io};

use concurrent_block::{CancelToken, Cancelled, Errors, checkpoint, concurrent, race};

use crate::surroundings::block_on;
use crate::{App, SendError, exactly, load, number, save};

/// The compiler's note advises these types, because `Errors` does not convert from `Cancelled`.
#[test]
fn with_a_timeout_around_a_list_of_errors() {
    fn fail() -> anyhow::Result<u8> {
        anyhow::bail!("no luck")
    }
    let with_anyhow = concurrent!(
        error = anyhow::Error,
        timeout = Duration::MAX,
        concurrent!(on_error = collect, fail(), fail()),
    );
    let with_a_box = concurrent!(
        error = Box<dyn std::error::Error + Send + Sync>,
        timeout = Duration::MAX,
        concurrent!(on_error = collect, fail(), fail()),
    );
    type Failures = concurrent_block::Errors<anyhow::Error>;
    assert_eq!(with_anyhow.unwrap_err().downcast::<Failures>().unwrap().len(), 2);
    assert_eq!(with_a_box.unwrap_err().downcast::<Failures>().unwrap().len(), 2);
}

macro_rules! in_function {
    ($($(#[$attribute:meta])* $name:ident $([$($generics:tt)*])? -> $error:ty;)*) => {$(
        $(#[$attribute])*
        fn $name $(<$($generics)*>)? () -> Result<(), $error> {
            let exact = exactly::<$error>;
            let failed = concurrent!(for path in &["Cargo.toml"] {
                let count: u32 = fs::read_to_string(path)?.trim().parse()?;
                assert_eq!(count, 0);
            });
            assert_eq!(format!("{}", failed.err().unwrap()), "invalid digit found in string");
            assert_eq!(concurrent!(for text in &["1", "2"] { Ok(load(number(text)?)?) })?, [1, 2]);

            // The error that does not convert may be in any position.
            assert_eq!(exact().of(concurrent!(Ok(load(1)?), move || Ok(number("2")?))), (1, 2));
            assert_eq!(exact().of(concurrent!(for n in 0..number("1")? { save(n)?; })).len(), 1);
            assert_eq!(exact().of(concurrent!(Ok(format!("{}{}", load(1)?, number("2")?)))), "12");
            exact().of(concurrent!({
                save(1)?; save(1)?; save(1)?; save(1)?; save(1)?; save(1)?; save(1)?; save(1)?;
                Ok(number("1")?)
            }));
            exact().of(concurrent!(for n in 0..2 { Ok(load(n)?) }, in_order = |all| {
                for n in all {
                    number(&u8::to_string(&n?))?;
                }
                Ok(())
            }));
            exactly::<Errors<$error>>().of(race!(Ok(load(1)?), Ok(number("1")?)));
            exactly::<Errors<$error>>().of(concurrent!(on_error = collect, Ok(load(number("1")?)?)));

            // `Cancelled` counts as an error of the block.
            exact().of(concurrent!(timeout = Duration::MAX, Ok(number("1")?)));
            exact().of(concurrent!(cancel = &CancelToken::new(), Ok(number("1")?)));
            exact().of(concurrent!({ checkpoint()?; Ok(number("1")?) }));

            // An error that is converted with `into` also counts.
            exact().of(concurrent!(for text in &["1"] {
                if let Err(error) = number(text) {
                    return Err(error.into());
                }
            }));
            exact().of(concurrent!(match number("1") {
                Ok(n) => Ok(load(n)?),
                Err(error) => Err(error.into()),
            }));
            Ok(())
        }
    )*};
}

in_function! {
    #[test] with_anyhow -> anyhow::Error;
    #[test] with_eyre -> eyre::Report;
    #[test] with_thiserror -> App;
    #[test] with_a_box -> SendError;
    generic[E: From<io::Error> + From<ParseIntError> + From<Cancelled> + Display + Send] -> E;
}

#[test]
fn with_a_generic() -> Result<(), App> {
    generic()
}

#[test]
fn in_closures_and_async_code() {
    async fn function() -> anyhow::Result<u8> {
        Ok(concurrent!(Ok(load(number("1")?)?))? + async { 1 }.await)
    }
    fn opaque_value() -> Result<impl Display, App> {
        Ok(concurrent!(Ok(load(number("3")?)?))?)
    }
    let declared =
        || -> Result<u8, App> { Ok(exactly::<App>().of(concurrent!(Ok(load(number("1")?)?)))) };
    let inferred = || {
        let value = concurrent!(Ok(load(number("1")?)?))?;
        Ok::<_, SendError>(value)
    };
    let block = async {
        let value = exactly::<App>().of(concurrent!(Ok(load(number("1")?)?)));
        Ok::<_, App>(value)
    };
    assert_eq!(declared().unwrap() + inferred().unwrap() + block_on(block).unwrap(), 3);
    assert_eq!(
        (block_on(function()).unwrap(), opaque_value().unwrap().to_string()),
        (2, "3".into())
    );
}

#[test]
fn with_into() {
    fn text(line: &str) -> Result<usize, String> {
        concurrent!(for n in 0..2 {
            if n == 1 {
                return Err(line[1..].into());
            }
        })
        .map(|all| all.len())
        .or_else(|error| Err(format!("{}!", error)))
    }
    fn after_a_checkpoint() -> Result<(), SendError> {
        concurrent!(for n in 0..2 {
            checkpoint()?;
            if n == 1 { Err(format!("item {}", n).into()) } else { Ok(()) }
        })?;
        Ok(())
    }
    fn with_a_deadline() -> Result<(), SendError> {
        concurrent!(timeout = Duration::MAX, if true { Err("no".into()) } else { Ok(()) })?;
        Ok(())
    }
    assert_eq!(text("?no"), Err("no!".to_owned()));
    assert_eq!(after_a_checkpoint().unwrap_err().to_string(), "item 1");
    assert_eq!(with_a_deadline().unwrap_err().to_string(), "no");
}

#[test]
fn nested() -> anyhow::Result<()> {
    fn app(n: u8) -> Result<u8, App> {
        Ok(load(n)?)
    }
    let inner_differs = concurrent!(for n in 0..2 {
        save(n)?;
        concurrent!(for text in &["1"] {
            number(text)?;
        })?;
    });
    exactly::<anyhow::Error>().of(inner_differs);
    let inner_comes_first = concurrent!(for n in 0..2 {
        concurrent!(for text in &["1"] {
            number(text)?;
        })?;
        save(n)?;
    });
    exactly::<anyhow::Error>().of(inner_comes_first);
    let inner_converts = concurrent!(for n in 0..2 {
        app(n)?;
        concurrent!(for text in &["1"] {
            number(text)?;
        })?;
    });
    exactly::<App>().of(inner_converts);
    let both_are_mixed = concurrent!(for _ in 0..2 {
        save(number("1")?)?;
        concurrent!(for text in &["1"] {
            save(number(text)?)?;
        })?;
    });
    exactly::<anyhow::Error>().of(both_are_mixed);
    let named_outside = concurrent!(
        error = App,
        for _ in 0..2 {
            exactly::<App>().of(concurrent!(for text in &["1"] {
                save(number(text)?)?;
            }));
        }
    );
    named_outside?;

    // A block takes a type from its surroundings, and never decides their types.
    let undisturbed = concurrent!(for n in 0..2 {
        exactly::<App>().of(concurrent!(app(load(number("1")?)?)));
        save(n)?;
    });
    exactly::<io::Error>().of(undisturbed);
    exactly::<std::convert::Infallible>().of(concurrent!(for _ in 0..2 {
        exactly::<App>().of(concurrent!(app(load(number("1")?)?)));
    }));
    Ok(())
}

#[test]
fn with_errors_that_borrow() {
    fn word(text: &str) -> Result<usize, &str> {
        text.find('a').ok_or(text)
    }
    fn run() -> Result<(), SendError> {
        concurrent!(for n in 0..1 {
            let line = format!("line {}", n);
            word(&line)?;
            save(n)?;
        })?;
        Ok(())
    }
    assert_eq!(run().unwrap_err().to_string(), "line 0");
}
