//! Sends a request to several servers at once, and prints the first successful reply.
//!
//! ```text
//! cargo run --example fastest_mirror
//! ```
//!
//! The program starts four servers of its own on 127.0.0.1. One is slow, one closes the connection,
//! one never replies, and one works. The first race includes all four, and the working server wins.
//! The second race leaves that server out, so the race times out and the program prints each error.
//!
//! The example shows how to take the first success and interrupt the remaining tasks:
//!
//! - `race!` returns the first `Ok` and cancels the other tasks. If no task succeeds, `race!`
//!   returns all the errors.
//! - `timeout` limits how long a race may take.
//! - Cancellation alone cannot interrupt a blocked read. `fetch` therefore uses `on_cancel` to
//!   register a hook that shuts the socket down.

mod tool;

use std::io::{self, ErrorKind, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::process::ExitCode;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use concurrent_block::{checkpoint, on_cancel, race, sleep};

struct Mirror {
    name: &'static str,
    address: SocketAddr,
}

fn main() -> ExitCode {
    tool::signals::exit_on_signal();
    tool::finish(run())
}

fn run() -> Result<()> {
    let mirrors = [
        serve("slow", |mut client| {
            thread::sleep(Duration::from_secs(600));
            client.write_all(b"late")
        })?,
        serve("broken", |client| client.shutdown(Shutdown::Both))?,
        serve("silent", |mut client| client.read(&mut [0]).map(drop))?,
        serve("good", |mut client| client.write_all(b"hello"))?,
    ];
    report(&mirrors, Duration::from_secs(30)).context("standard output")?;
    report(&mirrors[..3], Duration::from_millis(500)).context("standard output")
}

fn report(mirrors: &[Mirror], time_limit: Duration) -> io::Result<()> {
    let result = race!(
        timeout = time_limit,
        for mirror in mirrors {
            fetch(mirror.address).map(|reply| (mirror.name, reply))
        },
    );
    let mut out = io::stdout();
    match result {
        Ok((name, reply)) => writeln!(out, "{name} won: {reply}"),
        Err(errors) => {
            writeln!(out, "no mirror answered:")?;
            for failure in errors {
                let name = failure.item.map_or("all", |item| mirrors[item].name);
                writeln!(out, "  {name}: {}", failure.error)?;
            }
            Ok(())
        }
    }
}

fn fetch(address: SocketAddr) -> io::Result<String> {
    let mut stream = TcpStream::connect(address)?;
    let same = stream.try_clone()?;
    let _guard = on_cancel(move || drop(same.shutdown(Shutdown::Both)));
    // On Windows, `shutdown` does not wake a read that is already blocked. A read timeout is no
    // alternative, because a socket must not be used after a read has timed out. So on Windows the
    // socket is non-blocking, and the loop below polls it.
    stream.set_nonblocking(cfg!(windows))?;

    let mut reply = Vec::new();
    loop {
        let read = stream.read_to_end(&mut reply);
        // After the hook has shut the socket down, `read_to_end` returns `Ok` with an incomplete
        // reply. Check for cancellation before using the reply.
        checkpoint()?;
        match read {
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                sleep(Duration::from_millis(10))?
            }
            Err(error) => return Err(error),
            Ok(_) if reply.is_empty() => return Err(io::Error::other("closed without a reply")),
            Ok(_) => return String::from_utf8(reply).map_err(io::Error::other),
        }
    }
}

/// Starts a server that calls `answer` for each connection, and runs until the program exits.
fn serve(name: &'static str, answer: fn(TcpStream) -> io::Result<()>) -> io::Result<Mirror> {
    let listener = TcpListener::bind("127.0.0.1:0")?;
    let address = listener.local_addr()?;
    thread::spawn(move || {
        for client in listener.incoming().flatten() {
            thread::spawn(move || answer(client));
        }
    });
    Ok(Mirror { name, address })
}
