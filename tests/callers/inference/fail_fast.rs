//! A block with a consumer and `on_error = cancel` chooses its error type as a block with `timeout`
//! does.

use std::io;
use std::time::Duration;

use concurrent_block::{CancelToken, Cancelled, Results, checkpoint, concurrent};

use crate::{App, SendError, exactly, load, number, save};

#[test]
fn without_a_source_of_errors() {
    let plain = concurrent!(on_error = cancel, for _ in 0..2 {}, in_order = |all| Ok(all.count()));
    assert_eq!(exactly::<Cancelled>().of(plain), 2);
    let checked = concurrent!(
        for _ in 0..2 {
            checkpoint()?;
        },
        as_completed = |all| Ok(all.count()),
        on_error = cancel,
    );
    assert_eq!(exactly::<Cancelled>().of(checked), 2);
}

#[test]
fn from_the_tasks() {
    let token = CancelToken::new();
    let from_the_value = concurrent!(
        on_error = cancel,
        for n in 0..2 {
            load(n)
        },
        in_order = |all| Ok(all.count())
    );
    let from_a_question_mark = concurrent!(
        on_error = cancel,
        timeout = Duration::MAX,
        cancel = &token,
        for n in 0..2 {
            checkpoint()?;
            save(n)?;
        },
        in_order = |all| Ok(all.count()),
    );
    assert_eq!(exactly::<io::Error>().of(from_the_value), 2);
    assert_eq!(exactly::<io::Error>().of(from_a_question_mark), 2);
    let named = concurrent!(
        on_error = cancel,
        error = App,
        for text in &["1"] {
            number(text)
        },
        in_order = |all| save(all.count() as u8),
    );
    exactly::<App>().of(named);
}

#[test]
fn from_the_function() {
    in_a_function::<App>().unwrap();
    in_a_function::<SendError>().unwrap();
    in_a_function::<anyhow::Error>().unwrap();
}

/// `Cancelled` does not convert into the `ParseIntError` of the only `?`.
fn in_a_function<E>() -> Result<(), E>
where
    E: From<Cancelled> + From<std::num::ParseIntError> + Send,
{
    let counted = concurrent!(
        on_error = cancel,
        for text in &["1", "2"] {
            Ok(number(text)?)
        },
        in_order = |all| Ok(all.count()),
    );
    assert_eq!(exactly::<E>().of(counted), 2);
    Ok(())
}

#[test]
fn in_a_pipeline() -> anyhow::Result<()> {
    fn sum(numbers: Results<'_, u8, io::Error>) -> io::Result<u8> {
        numbers.sum()
    }
    let same_errors = concurrent!(
        on_error = cancel,
        for n in 1..3 {
            load(n)
        },
        in_order = |firsts| concurrent!(
            on_error = cancel,
            for n in firsts {
                load(n?)
            },
            in_order = sum
        ),
    );
    assert_eq!(exactly::<io::Error>().of(same_errors), 3);

    let mut total = 0;
    concurrent!(
        on_error = cancel,
        for text in &["1", "2"] {
            Ok(number(text)?)
        },
        in_order = |numbers| concurrent!(
            on_error = cancel,
            for n in numbers {
                Ok(load(n?)?)
            },
            in_order = |loaded| {
                for n in loaded {
                    total += n?;
                }
                Ok(())
            },
        ),
    )?;
    assert_eq!(total, 3);
    Ok(())
}

#[test]
fn without_a_consumer_no_conversion_is_needed() {
    let Ok(units) = concurrent!(on_error = cancel, for _ in 0..2 {});
    assert_eq!(units.len(), 2);
    let parsed = concurrent!(on_error = cancel, Ok(number("1")?));
    assert_eq!(exactly::<std::num::ParseIntError>().of(parsed), 1);
}
