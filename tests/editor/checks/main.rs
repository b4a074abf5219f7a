//! Checks that code inside a block works in an editor as plain code does.
//!
//! The tests drive a real rust-analyzer over the language server protocol. They need
//! `rust-analyzer` on the `PATH`, and the source of `std`, either from the `rust-src` component or
//! in `RUST_SRC_PATH`. With those in place, `cargo test -p editor` runs them.

mod completion;
mod editor;
mod navigation;
mod server;
