//! Plain bodies, and blocks whose types fall back on a default.

use std::convert::Infallible;
use std::error::Error;
use std::fmt::Write;
use std::num::ParseIntError;
use std::sync::Mutex;
use std::time::Duration;
use std::{fs, io};

use anyhow::{bail, ensure};
use concurrent_block::{CancelToken, Cancelled, Errors, checkpoint, concurrent, race, sleep};

use crate::{App, exactly, load, number, save};

/// The first things that people write, in a function that returns `$result`.
macro_rules! in_function {
    ($($name:ident -> $result:ty;)*) => {$(
        #[test]
        fn $name() -> $result {
            let sizes = concurrent!(for path in &["Cargo.toml"] { Ok(fs::metadata(path)?.len()) })?;
            assert_eq!(sizes, [fs::read("Cargo.toml")?.len() as u64]);
            assert_eq!(concurrent!(for n in 0..3 { save(n)?; })?, [(); 3]);
            assert_eq!(concurrent!(for n in 0..3 { save(n)?; Ok(()) })?.len(), 3);
            assert_eq!(concurrent!(timeout = Duration::MAX, for n in 0..2 { Ok(n) })?, [0, 1]);
            assert_eq!(concurrent!(for n in 0..2 { checkpoint()?; Ok(load(n)?) })?, [0, 1]);
            let polling = || -> $result {
                concurrent!(loop { checkpoint()?; save(1)?; }, load(99))?;
                Ok(())
            };
            assert_eq!(polling().unwrap_err().to_string(), "no 99");
            Ok(())
        }
    )*};
}

in_function! {
    with_anyhow -> anyhow::Result<()>;
    with_thiserror -> Result<(), App>;
    with_io -> io::Result<()>;
    with_a_box -> Result<(), Box<dyn Error>>;
}

#[derive(Default)]
struct Log(Mutex<Vec<u8>>);

impl Log {
    fn add(&self, n: u8) {
        self.0.lock().unwrap().push(n);
    }

    fn take(&self) -> Vec<u8> {
        let mut all = std::mem::take(&mut *self.0.lock().unwrap());
        all.sort();
        all
    }
}

#[test]
fn plain_bodies() {
    let log = Log::default();
    macro_rules! logs {
        ($expected:expr, $error:ty, $($block:tt)*) => {
            assert_eq!(exactly::<$error>().of(concurrent!($($block)*)), [(); 3]);
            assert_eq!(log.take(), $expected);
        };
    }
    logs!(
        [0, 1, 2],
        Infallible,
        for n in 0..3 {
            log.add(n);
        }
    );
    logs!(
        [0, 1, 2],
        Infallible,
        for n in 0..3 {
            log.add(n)
        }
    );
    logs!([0; 0], Infallible, for _ in 0..3 {});
    logs!(
        [1],
        Infallible,
        for n in 0..3 {
            if n == 1 {
                log.add(n)
            }
        }
    );
    logs!(
        [1, 5, 5],
        Infallible,
        for n in 0..3 {
            if n == 1 { log.add(n) } else { log.add(5) }
        }
    );
    logs!(
        [2, 7],
        io::Error,
        for n in 0..3 {
            match load(n)? {
                0 => {}
                1 => log.add(7),
                n => log.add(n),
            }
        }
    );
    logs!(
        [0, 0, 1],
        Infallible,
        for n in 0..3 {
            for m in 0..n {
                log.add(m);
            }
        }
    );
    logs!(
        [0, 0, 1],
        Infallible,
        for mut n in 0..3 {
            while n > 0 {
                n -= 1;
                log.add(n);
            }
        }
    );
    logs!(
        [0, 1, 2],
        Infallible,
        for n in 0..3 {
            loop {
                log.add(n);
                break;
            }
        }
    );
    logs!(
        [0; 0],
        Infallible,
        for n in 0..3 {
            assert!(n < 3)
        }
    );
    logs!(
        [0; 0],
        Infallible,
        for n in 0..3 {
            let _ = save(n);
        }
    );
    logs!(
        [0; 0],
        io::Error,
        for n in 0..3 {
            save(n)?
        }
    );
    logs!(
        [0, 1, 2],
        String,
        for n in 0..3 {
            if n > 5 {
                return Err(String::new());
            }
            log.add(n)
        }
    );
    logs!(
        [0, 2],
        io::Error,
        for n in 0..3 {
            if n == 1 {
                return save(n);
            }
            log.add(n);
        }
    );
    logs!(
        [0, 2],
        io::Error,
        for n in 0..3 {
            if n == 1 {
                return Ok(());
            }
            log.add(load(n)?)
        }
    );
    logs!(
        [0, 1, 2],
        anyhow::Error,
        for n in 0..3 {
            ensure!(n < 3);
            log.add(load(n)?);
        }
    );
    logs!(
        [0, 1, 2],
        App,
        error = App,
        for n in 0..3 {
            save(n)?;
            log.add(number(&n.to_string())?);
        }
    );
    logs!(
        [0, 1, 2],
        Errors<io::Error>,
        on_error = collect,
        for n in 0..3 {
            log.add(load(n)?);
        }
    );

    let failed = concurrent!(for n in 98..100 {
        log.add(load(n)?);
    });
    assert_eq!((format!("{}", failed.unwrap_err()).as_str(), log.take()), ("no 99", vec![98]));
    exactly::<Errors<io::Error>>().of(race!(for n in 98..100 {
        save(n)?;
    }));
}

#[test]
fn continues() {
    let log = Log::default();
    let plain = concurrent!(for n in 0..4 {
        if n % 2 == 0 {
            continue;
        }
        log.add(load(n)?);
    });
    assert_eq!((plain.unwrap().len(), log.take()), (4, vec![1, 3]));
    let result = concurrent!(for text in &["x", "99"] {
        let Ok(n) = number(text) else { continue };
        save(n)
    });
    assert_eq!(result.unwrap_err().to_string(), "no 99");
    let labelled = concurrent!('rows: for row in 0..3 {
        for column in 0..3 {
            match column {
                0 => continue,
                _ if column > row => continue 'rows,
                _ => log.add(10 * row + column),
            }
        }
        log.add(row);
    });
    assert_eq!((exactly::<Infallible>().of(labelled).len(), log.take()), (3, vec![2, 11, 21, 22]));
    let or_bail = concurrent!(for n in 0..2 {
        if n < 2 {
            continue;
        }
        bail!("item {}", n);
    });
    assert_eq!(or_bail.unwrap(), [(); 2]);
    assert_eq!(
        exactly::<Infallible>()
            .of(concurrent!(for _ in 0..2 {
                continue;
            }))
            .len(),
        2
    );
}

#[test]
fn error_defaults() {
    fn any(n: u8) -> anyhow::Result<String> {
        Ok(load(n)?.to_string())
    }
    let token = CancelToken::new();
    let Ok(sizes) = concurrent!(for text in &["a", "bc"] {
        Ok(text.len())
    });
    assert_eq!(sizes, [1, 2]);
    assert_eq!(exactly::<Cancelled>().of(concurrent!(cancel = &token, Ok(1))), 1);
    assert_eq!(
        exactly::<Cancelled>().of(concurrent!({
            checkpoint()?;
            Ok(1)
        })),
        1
    );
    assert_eq!(exactly::<io::Error>().of(concurrent!(cancel = &token, Ok(load(1)?))), 1);
    assert_eq!(exactly::<ParseIntError>().of(concurrent!(Ok(0), move || Ok(number("1")?))), (0, 1));
    assert_eq!(
        exactly::<io::Error>().of(concurrent!(for n in 0..load(2)? {
            Ok(n)
        })),
        [0, 1]
    );

    // The first `?` decides, and the others convert.
    assert_eq!(
        exactly::<anyhow::Error>().of(concurrent!(Ok(any(1)?.parse::<u8>()? + load(1)?))),
        2
    );
    assert_eq!(exactly::<anyhow::Error>().of(concurrent!(Ok(any(1)?.len()), Ok(load(2)?))), (1, 2));
    let checkpoints = concurrent!(
        {
            checkpoint()?;
            token.checkpoint()?;
            sleep(Duration::ZERO)?;
            token.sleep(Duration::ZERO)?;
            concurrent_block::checkpoint()?;
            Ok(())
        },
        Ok(load(1)?)
    );
    assert_eq!(exactly::<io::Error>().of(checkpoints), ((), 1));

    // A `?` in a closure is not the task's; one in `format!` is.
    assert_eq!(exactly::<Infallible>().of(concurrent!(Ok((|| Some(Some(1)?))()))), Some(1));
    assert_eq!(exactly::<io::Error>().of(concurrent!(Ok(format!("{n}", n = load(1)?)))), "1");
    let written = concurrent!(for n in 0..1 {
        let mut text = String::new();
        write!(text, "{}", any(n)?)?;
        Ok(text)
    });
    assert_eq!(exactly::<anyhow::Error>().of(written), ["0"]);
}

#[test]
fn nested_blocks() {
    let inner_decides = concurrent!(for a in 0..2 {
        concurrent!(for b in 0..a {
            save(b)?;
        })
    });
    assert_eq!(exactly::<io::Error>().of(inner_decides), [vec![], vec![()]]);
    let through_question = concurrent!(for a in 0..2 {
        concurrent!(for b in 0..a {
            save(b)?;
        })?;
    });
    assert_eq!(exactly::<io::Error>().of(through_question).len(), 2);
    let outer_decides = concurrent!(for a in 0..2 {
        let values = concurrent!(for b in 0..=a {
            Ok(b)
        })?;
        save(values[0])?;
    });
    assert_eq!(exactly::<io::Error>().of(outer_decides).len(), 2);
    let sibling_decides = concurrent!(concurrent!(Ok(1)), Ok(load(2)?));
    assert_eq!(exactly::<io::Error>().of(sibling_decides), (1, 2));
    let outer_timeout = concurrent!(timeout = Duration::MAX, concurrent!(Ok(1)));
    assert_eq!(exactly::<Cancelled>().of(outer_timeout), 1);
    let inner_timeout = concurrent!(concurrent!(timeout = Duration::MAX, Ok(1)), Ok(load(2)?));
    assert_eq!(exactly::<io::Error>().of(inner_timeout), (1, 2));
}

#[test]
fn value_defaults() {
    assert_eq!(concurrent!(Err(1), Ok(2)).err(), Some(1));
    assert_eq!(
        concurrent!(for n in 0..1 {
            Err(n)
        })
        .err(),
        Some(0)
    );
    assert_eq!(concurrent!(|| if load(1).is_ok() { Err(1) } else { return Err(2) }).err(), Some(1));
    assert_eq!(
        race!(
            Err(1),
            for n in 0..2 {
                Err(n)
            }
        )
        .err()
        .unwrap()
        .len(),
        3
    );
    assert!(concurrent!(bail!("no"), Ok(())).is_err());
    assert!(
        concurrent!(for n in 0..1 {
            bail!("item {}", n);
        })
        .is_err()
    );
    let endless = concurrent!(
        timeout = Duration::from_millis(1),
        loop {
            for n in 0..9 {
                if n == 1 {
                    break;
                }
            }
            checkpoint()?;
        }
    );
    assert_eq!(endless.err(), Some(Cancelled::TimedOut));
}

#[test]
fn consumers() {
    let mut out = Vec::new();
    let lent_by_the_consumer = concurrent!(
        for n in 0..2 {
            Ok(n)
        },
        in_order = |numbers| {
            for n in numbers {
                io::Write::write_all(&mut out, &[n?])?;
            }
            Ok(())
        }
    );
    exactly::<io::Error>().of(lent_by_the_consumer);
    assert_eq!(out, [0, 1]);
    let Ok(count) = concurrent!(for _ in 0..3 {}, as_completed = |units| Ok(units.count()));
    assert_eq!(count, 3);
    let sum = || -> anyhow::Result<u8> {
        let total: u8 = concurrent!(
            for n in 0..3 {
                Ok(load(n)?)
            },
            as_completed = |all| all.sum()
        )?;
        Ok(total)
    };
    assert_eq!(sum().unwrap(), 3);
    assert_eq!(
        concurrent!(
            for n in 0..3 {
                Err(n)
            },
            in_order = |_| Err(7)
        )
        .err(),
        Some(7)
    );
}

#[test]
fn fragments() {
    macro_rules! each {
        ($item:pat in $items:expr, $body:block) => {
            concurrent!(for $item in $items $body)
        };
    }
    macro_rules! scaled {
        ($sum:expr, $load:expr) => {
            concurrent!(for n in 0..2 {
                Ok($sum * $load? + load($sum * n)?)
            })
        };
    }
    let log = Log::default();
    let plain = each!(n in 0..3, {
        if n == 1 {
            continue;
        }
        log.add(load(n)?);
    });
    assert_eq!((exactly::<io::Error>().of(plain).len(), log.take()), (3, vec![0, 2]));
    assert_eq!(exactly::<io::Error>().of(scaled!(1 + 2, load(2))), [6, 9]);
}
