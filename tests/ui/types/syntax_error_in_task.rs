// Each function has one slip, from which the compiler recovers. No other error may follow.

use concurrent_block::{checkpoint, concurrent, race};
use std::collections::HashMap;
use std::error::Error;
use std::time::Duration;
use std::{fs, io};

fn missing_semicolon(paths: &[String]) -> io::Result<()> {
    concurrent!(for path in paths {
        let suffix = ".bak"
        let text = fs::read(path)?;
        fs::write(format!("{path}{suffix}"), text)?;
    })?;
    Ok(())
}

fn after_a_field(files: &[std::ops::Range<usize>]) -> io::Result<Vec<()>> {
    concurrent!(for file in files {
        let start = file.start
        fs::write(start.to_string(), "")?;
    })
}

fn with_continue_and_return(paths: &[String]) {
    let _ = concurrent!(timeout = Duration::MAX, for path in paths {
        checkpoint()?;
        if path.is_empty() {
            continue;
        }
        if path == "." or path == ".." {
            return Ok(());
        }
        fs::remove_file(path)?;
    });
}

fn errors_that_differ() -> Result<(), Box<dyn Error + Send + Sync>> {
    concurrent!(Ok(fs::read("a")?), move || {
        var number = "1".parse::<u8>()?;
        Ok(number)
    })?;
    Ok(())
}

fn missing_comma_between_arms(n: u8) {
    let _ = race!(match n {
        0 => Ok(fs::read("a")?)
        _ => Ok(fs::read("b")?),
    });
}

fn after_a_comma_in_the_iterator(pairs: Vec<(String, String)>) {
    let _ = concurrent!(for (from, to) in pairs.into_iter().collect::<HashMap<_, _>>() {
        fs::copy(&from, to)?
        fs::remove_file(from)?;
    });
}

fn in_a_consumer(paths: &[String]) -> io::Result<()> {
    concurrent!(for path in paths { Ok(fs::read(path)?) }, in_order = |results| {
        let name = "all"
        for text in results {
            fs::write(name, text?)?;
        }
        Ok(())
    })
}

fn without_a_value() -> Result<(), Box<dyn Error + Send + Sync>> {
    concurrent!({
        let reason = "not yet"
        Err(reason.into())
    })?;
    Ok(())
}

fn after_a_closure(paths: &[String]) -> io::Result<()> {
    concurrent!(for path in paths {
        let length = |text: &[u8]| text.len()
        let text = fs::read(path)?;
        println!("{}", length(&text));
    })?;
    Ok(())
}

fn with_an_inner_loop(rows: &[Vec<String>]) -> io::Result<()> {
    concurrent!('rows: for row in rows {
        let suffix = ".bak"
        if row.is_empty() {
            continue;
        }
        for path in row {
            match path.len() {
                0 => continue,
                1 => continue 'rows,
                _ => println!("{}", fs::read_to_string(format!("{path}{suffix}"))?),
            }
        }
    })?;
    Ok(())
}

fn in_an_endless_task() -> io::Result<()> {
    concurrent!(fs::read("a"), loop {
        let path = "b"
        let _ = fs::read(path)?;
    })?;
    Ok(())
}

fn after_an_inner_loop(paths: &[String]) -> io::Result<()> {
    concurrent!(for path in paths {
        let tries = 3
        for _ in 0..tries {
            fs::read(path)?;
        }
        if path.is_empty() {
            continue;
        }
        todo!()
    })?;
    Ok(())
}

fn main() {}
