use concurrent_block::concurrent;
use std::{error::Error, fs};

fn main() -> Result<(), Box<dyn Error>> {
    concurrent!(for path in ["count"] {
        let _count: u32 = fs::read_to_string(path)?.parse()?;
    })?;
    Ok(())
}
