//! Races requests to four servers on loopback, and then to the three bad ones.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

use concurrent_block::{checkpoint, on_cancel, race};

struct Mirror {
    name: &'static str,
    address: SocketAddr,
}

fn main() -> io::Result<()> {
    let mirrors = [
        serve("slow", |mut client| {
            thread::sleep(Duration::from_secs(600));
            client.write_all(b"late")
        })?,
        serve("broken", |client| client.shutdown(Shutdown::Both))?,
        serve("silent", |mut client| client.read(&mut [0]).map(drop))?,
        serve("good", |mut client| client.write_all(b"hello"))?,
    ];
    report(&mirrors, Duration::from_secs(30));
    report(&mirrors[..3], Duration::from_millis(500));
    Ok(())
}

fn report(mirrors: &[Mirror], patience: Duration) {
    let result = race!(
        timeout = patience,
        for mirror in mirrors {
            fetch(mirror.address).map(|reply| (mirror.name, reply))
        },
    );
    match result {
        Ok((name, reply)) => println!("{name} won: {reply}"),
        Err(errors) => {
            println!("no mirror answered:");
            for failure in errors {
                let name = failure.item.map_or("all", |item| mirrors[item].name);
                println!("  {name}: {}", failure.error);
            }
        }
    }
}

fn fetch(address: SocketAddr) -> io::Result<String> {
    let mut stream = TcpStream::connect(address)?;
    let same = stream.try_clone()?;
    let _guard = on_cancel(move || drop(same.shutdown(Shutdown::Both)));

    let mut reply = String::new();
    let read = stream.read_to_string(&mut reply);
    // A read that the hook cut short looks like a complete reply.
    checkpoint()?;
    match read? {
        0 => Err(io::Error::other("closed without a reply")),
        _ => Ok(reply),
    }
}

/// Starts a server that lasts as long as the program.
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
