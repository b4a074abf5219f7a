//! Typical blocks, which `checks/navigation.rs` compares with the same code outside a block.
//!
//! To get that plain code, the test replaces each line that ends in a `plain:` comment with the
//! text of the comment. All other code keeps its line and column, so the editor must give exactly
//! the same answers about it in both versions.

#![cfg_attr(rustfmt, rustfmt::skip)]

use std::io;
use std::time::Duration;

use concurrent_block::{CancelToken, Results, checkpoint, concurrent, race};

pub struct Item {
    pub size: usize,
    pub name: String,
}

impl Item {
    /// Reads a part of the item.
    pub fn read(&self, offset: usize, length: usize) -> io::Result<usize> {
        Ok(offset + length)
    }
}

/// Saves an item, and returns its size.
pub fn save(item: &Item) -> io::Result<usize> {
    Ok(item.size)
}

pub fn record(size: usize) -> io::Result<()> {
    if size == 0 { Err(io::Error::other("empty")) } else { Ok(()) }
}

pub fn refresh() -> io::Result<()> {
    Ok(())
}

pub fn calls(item: &Item, time: io::Result<u8>) -> io::Result<()> {
    concurrent!( // plain: (
        save(item),
        item.read(0, item.name.len()),
        std::fs::read(&item.name),
        time,
    )?; // plain: );
    Ok(())
}

pub fn braces(item: &Item) -> io::Result<()> {
    concurrent!( // plain: let _: (io::Result<_>, io::Result<_>) = (
        { let total = save(item)?; Ok(total + item.size) },
        {
            let length = item.name.len();
            item.read(1, length)
        },
    )?; // plain: );
    Ok(())
}

pub fn closures(item: Item) -> io::Result<()> {
    concurrent!( // plain: (
        move || save(&item),
        || refresh(),
    )?; // plain: );
    Ok(())
}

pub fn loop_with_values(items: &[Item]) -> io::Result<()> {
    concurrent!( // plain: (
        for item in items {
            save(item)
        },
        for (index, item) in items.iter().enumerate() {
            let size = item.read(index, 2)?;
            // plain: let _: io::Result<_> =
            Ok(size * 2)
        },
    )?; // plain: );
    Ok(())
}

pub fn loop_without_values(items: &[Item]) -> io::Result<()> {
    concurrent!( // plain: (
        for item in items {
            if item.name.is_empty() {
                continue;
            }
            let size = save(item)?;
            println!("{} has {size} bytes", item.name.trim());
            record(size)?;
        },
        for Item { name, .. } in items {
            drop(name.repeat(2));
        },
    )?; // plain: );
    Ok(())
}

pub fn options(items: &[Item], jobs: usize, token: &CancelToken) -> io::Result<()> {
    concurrent!( // plain: (
        error = // plain: None::<
            io::Error
        , limit = // plain: >,
            jobs.min(8),
        timeout = // plain:
            Duration::from_secs(5),
        cancel = // plain:
            token,
        for item in items {
            checkpoint()?;
            save(item)
        },
    )?; // plain: );
    Ok(())
}

pub fn consumer(items: &[Item]) -> io::Result<()> {
    concurrent!( // plain: let _: (_, fn(Results<'_, usize, io::Error>) -> io::Result<()>) = (
        for item in items {
            save(item)
        },
        in_order = // plain:
            |sizes| {
                for size in sizes {
                    let size = size?;
                    record(size)?;
                }
                Ok(())
            },
    )?; // plain: );
    Ok(())
}

pub fn named_consumer(items: &[Item]) -> io::Result<()> {
    fn add_up(sizes: Results<'_, usize, io::Error>) -> io::Result<usize> {
        sizes.sum()
    }
    concurrent!( // plain: (
        for item in items {
            save(item)
        },
        as_completed = // plain:
            add_up,
    )?; // plain: );
    Ok(())
}

pub fn racing(first: &Item, mirrors: &[Item]) {
    let _ = race!( // plain: (
        save(first),
        for mirror in mirrors {
            mirror.read(0, 1)
        },
    );
}

pub fn nested(groups: &[Vec<Item>], index: &Item) -> io::Result<()> {
    concurrent!( // plain: (
        for group in groups {
            concurrent!( // plain: (
                save(index),
                for item in group {
                    let size = save(item)?;
                    record(size + group.len())?;
                },
            )?; // plain: );
        },
    )?; // plain: );
    Ok(())
}

pub fn operands(item: &Item, ready: io::Result<usize>) -> io::Result<()> {
    concurrent!( // plain: let _: (io::Result<_>, io::Result<_>, io::Result<_>) = (
        Ok(save(item)? + item.read(3, 4)?),
        {
            let size = ready?;
            record(item.read(size, usize::min(size, 5))?)?;
            let text = std::fs::read_to_string(&item.name)?;
            Ok(text)
        },
        match save(item) {
            Ok(size) => Ok(size),
            Err(error) => Err(error.kind().into()),
        },
    )?; // plain: );
    Ok(())
}
