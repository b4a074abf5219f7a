// Each discarded `Result` in a loop is an error, although this crate allows the lint.

#![allow(unused_must_use)]

use concurrent_block::{concurrent, race};
use std::io::{self, Write};

fn save(_: u32) -> io::Result<()> {
    Ok(())
}

fn in_the_body() {
    concurrent!(for n in 0..9 {
        save(n);
    });
    concurrent!(for n in 0..9 {
        if n > 0 {
            save(n);
        }
    });
    race!(error = io::Error, for n in 0..9 {
        save(n);
        Ok(())
    });
    concurrent!(for n in 0..9 {
        writeln!(io::stdout(), "{n}");
    });
}

fn in_a_body_that_the_macro_edits() {
    concurrent!(for n in 0..9 {
        save(n)?;
        save(n + 1);
    });
}

fn in_nested_code() {
    concurrent!(for n in 0..9 {
        (0..n).for_each(|m| {
            save(m);
        });
    });
    concurrent!(for n in 0..9 {
        concurrent!(save(n), save(n + 1));
    });
}

fn in_the_iterator() {
    concurrent!(for n in (0..9).inspect(|n| { save(*n); }) { save(n) });
}

fn in_a_fragment() {
    macro_rules! each {
        ($call:expr) => {
            concurrent!(for n in 0..9 {
                save(n)?;
                $call;
            })
        };
    }
    each!(save(1));
}

fn main() {
    in_the_body();
    in_a_body_that_the_macro_edits();
    in_nested_code();
    in_the_iterator();
    in_a_fragment();
}
