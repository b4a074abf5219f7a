use concurrent_block::concurrent;
use std::{fs, io};

fn first_that_exists(paths: &[&str]) -> io::Result<usize> {
    concurrent!(for path in paths {
        if fs::exists(path)? {
            return Ok(path.len());
        }
    })?;
    Ok(0)
}

fn first_match<T: Send>(items: Vec<T>, matches: fn(&T) -> bool) -> io::Result<Option<T>> {
    concurrent!(error = io::Error, for item in items {
        if matches(&item) {
            return Ok(Some(item));
        }
        drop(item);
    })?;
    Ok(None)
}

fn main() {}
