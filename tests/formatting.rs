//! A block is a list of ordinary expressions, so rustfmt formats it.
//!
//! `formatting/formatted.rs` is both the output that rustfmt must produce and code that this file
//! compiles and runs. So the blocks that rustfmt is tested on are valid blocks.

mod support;

use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, Sender};

use anyhow::Error;
use concurrent_block::{Errors, concurrent};

const UNFORMATTED: &str = "\
fn load_and_fetch(id: u32, tx: Sender<u32>, urls: Vec<&str>) -> Result<Loaded, Errors<Error>> {
concurrent!(error=anyhow::Error,limit=8,on_error=collect,load( id ),move||send( tx ),for url in &urls{fetch( url )},) }
fn show_pages(urls: Vec<&str>, mut show: impl FnMut(String)) -> Result<(), Error> {
concurrent!(buffer=4,for url in &urls{fetch( url )},in_order=|pages|{for page in pages{show( page? );}Ok(())},) }
";

include!("formatting/formatted.rs");

type Loaded = (u32, (), Vec<String>);

fn load(id: u32) -> Result<u32, Error> {
    Ok(id)
}

fn send(tx: Sender<u32>) -> Result<(), Error> {
    Ok(tx.send(1)?)
}

fn fetch(url: &str) -> Result<String, Error> {
    Ok(url.to_uppercase())
}

#[test]
fn rustfmt_formats_a_block() {
    let version = Command::new("rustfmt").arg("--version").output();
    if !version.is_ok_and(|output| output.status.success()) {
        return support::skip_for_missing_tool("rustfmt is not installed");
    }
    let mut rustfmt =
        Command::new("rustfmt").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    rustfmt.stdin.take().unwrap().write_all(UNFORMATTED.as_bytes()).unwrap();
    let formatted = String::from_utf8(rustfmt.wait_with_output().unwrap().stdout).unwrap();
    // Git may have checked the file out with CRLF line endings.
    assert_eq!(formatted, include_str!("formatting/formatted.rs").replace("\r\n", "\n"));
}

#[test]
fn the_formatted_blocks_run() {
    let _watchdog = support::watchdog();
    let (tx, rx) = mpsc::channel();
    let (id, (), pages) = load_and_fetch(7, tx, vec!["a", "b"]).unwrap();
    assert_eq!((id, rx.recv(), pages.concat().as_str()), (7, Ok(1), "AB"));

    let mut shown = Vec::new();
    show_pages(vec!["a", "b"], |page| shown.push(page)).unwrap();
    assert_eq!(shown, ["A", "B"]);
}
