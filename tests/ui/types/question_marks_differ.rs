use concurrent_block::concurrent;
use std::{fs, io};

fn in_a_function_with_no_error(paths: &[&str]) {
    let _ = concurrent!(for path in paths {
        let _count: u32 = fs::read_to_string(path)?.parse()?;
    });
}

fn in_a_function_whose_error_does_not_help(paths: &[&str]) -> io::Result<()> {
    concurrent!(for path in paths {
        let _count: u32 = fs::read_to_string(path)?.parse()?;
    })?;
    Ok(())
}

fn main() {}
