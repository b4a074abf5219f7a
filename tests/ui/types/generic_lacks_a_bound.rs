use concurrent_block::{concurrent, race};
use std::{io, time::Duration};

fn value<T>(make: fn() -> io::Result<T>) {
    let _ = concurrent!(make());
    let _ = concurrent!(for _ in 0..9 { make() });
    let _ = concurrent!(for _ in 0..9 { make() }, in_order = |all| Ok(all.count()));
    let _ = race!(make());
}

fn error<E>(work: fn() -> Result<(), E>) {
    let _ = concurrent!(work());
}

fn deadline<E: Send>(work: fn() -> Result<(), E>) {
    let _ = concurrent!(timeout = Duration::MAX, work());
}

fn named<E: Send>(save: fn() -> io::Result<()>) {
    let _ = concurrent!(error = E, save());
}

fn question<E: Send>(work: fn() -> Result<(), E>, save: fn() -> io::Result<()>) {
    let _ = concurrent!(for _ in 0..9 {
        work()?;
        save()?;
    });
}

fn main() {}
