//! A block is a list of ordinary expressions, so rustfmt formats it.

use std::io::Write;
use std::process::{Command, Stdio};

#[test]
fn rustfmt_formats_a_block() {
    let untidy = "fn main() { concurrent!(error=anyhow::Error,limit=8,on_error=collect,load( id ),move||send( tx ),for url in &urls{fetch( url )},); concurrent!(buffer=4,for url in &urls{fetch( url )},in_order=|pages|{for page in pages{show( page? );}Ok(())},); }";
    let tidy = "\
fn main() {
    concurrent!(
        error = anyhow::Error,
        limit = 8,
        on_error = collect,
        load(id),
        move || send(tx),
        for url in &urls {
            fetch(url)
        },
    );
    concurrent!(
        buffer = 4,
        for url in &urls {
            fetch(url)
        },
        in_order = |pages| {
            for page in pages {
                show(page?);
            }
            Ok(())
        },
    );
}
";
    let installed =
        Command::new("rustfmt").arg("--version").output().is_ok_and(|it| it.status.success());
    if !installed && std::env::var_os("FULL_TOOLCHAIN").is_none() {
        return eprintln!("skipping: rustfmt is not installed");
    }
    let mut rustfmt =
        Command::new("rustfmt").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    rustfmt.stdin.take().unwrap().write_all(untidy.as_bytes()).unwrap();
    assert_eq!(String::from_utf8(rustfmt.wait_with_output().unwrap().stdout).unwrap(), tidy);
}
