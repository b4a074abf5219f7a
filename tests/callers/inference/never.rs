//! Values and errors of type `!`, which is what `Infallible` becomes. They cause no warning.

use std::convert::Infallible;
use std::io;
use std::time::Duration;

use concurrent_block::{concurrent, race};

use crate::{App, load, save};

pub trait Returns {
    type Output;
}

impl<T> Returns for fn() -> T {
    type Output = T;
}

type Never = <fn() -> ! as Returns>::Output;

macro_rules! check_with {
    ($never:ty) => {
        fn sure(n: u8) -> Result<u8, $never> {
            Ok(n)
        }
        fn endless() -> io::Result<$never> {
            Err(io::Error::other("over"))
        }
        let exact: Result<(u8, Vec<u8>), $never> = concurrent!(
            sure(1),
            for n in 0..2 {
                sure(n)
            }
        );
        assert_eq!(exact.ok(), Some((1, vec![0, 1])));
        assert_eq!(concurrent!(sure(1)).ok(), Some(1));
        assert_eq!(concurrent!(error = $never, Ok(1), sure(2)).ok(), Some((1, 2)));
        assert_eq!(concurrent!(Ok(sure(1)? + sure(2)?)).ok(), Some(3));
        assert_eq!(concurrent!(on_error = collect, sure(1)).ok(), Some(1));
        assert_eq!(race!(sure(1)).ok(), Some(1));
        assert_eq!(
            concurrent!(
                for n in 0..2 {
                    sure(n)
                },
                in_order = |all| Ok(all.count())
            )
            .ok(),
            Some(2)
        );

        assert!(concurrent!(endless()).is_err());
        let exact: io::Result<$never> = concurrent!(endless());
        assert!(exact.is_err());
        assert!(concurrent!(load(1), endless()).is_err());
        assert!(
            concurrent!(
                timeout = Duration::MAX,
                for _ in 0..2 {
                    endless()
                }
            )
            .is_err()
        );
        assert!(
            concurrent!(
                for n in 0..2 {
                    save(n)
                },
                in_order = |_| endless()
            )
            .is_err()
        );
        assert!(race!(endless(), endless()).is_err());
    };
}

impl From<Infallible> for App {
    fn from(never: Infallible) -> Self {
        match never {}
    }
}

#[test]
fn with_never() {
    check_with!(Never);
}

#[test]
fn with_infallible() {
    check_with!(Infallible);
}

#[test]
fn beside_other_values() {
    let endless = || Err::<Never, _>(io::Error::other("over"));
    assert!(concurrent!(endless(), load(1), endless()).is_err());
}

#[test]
fn converted_with_into() {
    let converted: Result<u8, App> = concurrent!(match Ok::<u8, Infallible>(1) {
        Ok(n) => Ok(n),
        Err(never) => Err(never.into()),
    });
    assert_eq!(converted.unwrap(), 1);
}
