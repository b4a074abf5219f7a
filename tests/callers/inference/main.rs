//! How blocks get their types. Each edition's package has these tests.

#![deny(warnings)]
// The point is the code that people write, not the best code.
#![allow(clippy::all)]

mod default_types;
mod fail_fast;
mod fragments;
mod inferred_types;
mod mixed;
mod never;
mod ordinary;
mod surroundings;
mod unparsed;

use std::any::type_name;
use std::io;
use std::marker::PhantomData;
use std::num::ParseIntError;

type SendError = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
enum App {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error(transparent)]
    Parse(#[from] ParseIntError),
    #[error(transparent)]
    Cancelled(#[from] concurrent_block::Cancelled),
}

fn load(n: u8) -> io::Result<u8> {
    if n == 99 { Err(io::Error::other("no 99")) } else { Ok(n) }
}

fn save(n: u8) -> io::Result<()> {
    load(n).map(drop)
}

fn number(text: &str) -> Result<u8, ParseIntError> {
    text.parse()
}

/// Checks an error type at run time, so that the check does not affect inference.
struct Exactly<Wanted>(PhantomData<Wanted>);

fn exactly<Wanted>() -> Exactly<Wanted> {
    Exactly(PhantomData)
}

impl<Wanted> Exactly<Wanted> {
    #[track_caller]
    fn of<T, E>(self, result: Result<T, E>) -> T {
        assert_eq!(type_name::<E>(), type_name::<Wanted>());
        result.ok().expect("the block failed")
    }
}
