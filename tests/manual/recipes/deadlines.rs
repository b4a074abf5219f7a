//! The recipes that end a blocked network call. Each test starts its own server on loopback.

use std::io::{self, BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::thread;
use std::time::Duration;

const DEADLINE: Duration = Duration::from_millis(50);

/// Starts a server that passes each connection to `serve` on a new thread.
fn server(serve: impl Fn(TcpStream) -> io::Result<()> + Clone + Send + 'static) -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let serve = serve.clone();
            thread::spawn(move || serve(stream));
        }
    });
    address
}

/// Sends nothing until the client closes the connection.
fn stall(mut stream: &TcpStream) -> io::Result<()> {
    io::copy(&mut stream, &mut io::sink()).map(drop)
}

/// Sends bytes without end, and more often than any timeout of a single read would notice.
fn trickle(mut stream: &TcpStream) -> io::Result<()> {
    loop {
        stream.write_all(b".")?;
        thread::sleep(Duration::from_millis(1));
    }
}

mod socket {
    recipe!("recipes.apply-a-deadline-to-a-socket-or-an-http-request");

    use super::{DEADLINE, server, stall, trickle};

    fn read_reply(address: SocketAddr) -> io::Result<String> {
        io::read_to_string(DeadlineStream::connect(address)?)
    }

    #[test]
    fn reads_a_long_reply_with_or_without_a_deadline() {
        let _watchdog = watchdog();
        let address = server(|mut stream| stream.write_all(&vec![b'.'; 1 << 22]));
        assert_eq!(read_reply(address).unwrap().len(), 1 << 22);
        assert_eq!(concurrent!(timeout = HOUR, read_reply(address)).unwrap().len(), 1 << 22);
    }

    #[test]
    fn times_out_on_a_server_that_stalls_or_trickles() {
        let _watchdog = watchdog();
        let servers = [
            server(|stream| stall(&stream)),
            server(|mut stream| stream.write_all(&[b'.'; 9000]).and_then(|()| stall(&stream))),
            server(|stream| trickle(&stream)),
        ];
        for address in servers {
            // The inner loop does not stop, so every remaining item has to fail by itself.
            let result = concurrent!(timeout = DEADLINE, {
                let all = concurrent!(
                    on_error = collect,
                    limit = 4,
                    for _ in 0..COUNT {
                        read_reply(address)
                    }
                );
                io::Result::Ok(all.unwrap_err())
            });
            let errors = result.unwrap();
            assert_eq!(errors.len(), COUNT as usize);
            assert!(errors.iter().all(|failure| failure.error.kind() == ErrorKind::TimedOut));
        }
    }

    #[test]
    fn times_out_on_a_server_that_does_not_read() {
        let _watchdog = watchdog();
        let deaf = TcpListener::bind("127.0.0.1:0").unwrap();
        let result = concurrent!(timeout = DEADLINE, {
            io::copy(&mut io::repeat(0), &mut DeadlineStream::connect(deaf.local_addr()?)?)
        });
        assert_kind(result, ErrorKind::TimedOut);
    }
}

/// The socket recipe again, on a socket that acts as a closed socket does on Apple systems.
mod socket_that_refuses_timeouts {
    recipe!("recipes.apply-a-deadline-to-a-socket-or-an-http-request");

    /// The recipe imports this module instead of the standard library.
    mod std {
        pub use ::std::{io, time};

        pub mod net {
            pub use ::std::net::{SocketAddr, TcpListener};
            use ::std::ops::{Deref, DerefMut};
            use ::std::{io, net, time::Duration};

            pub struct TcpStream(net::TcpStream);

            impl TcpStream {
                pub fn connect(address: SocketAddr) -> io::Result<Self> {
                    net::TcpStream::connect(address).map(Self)
                }

                pub fn connect_timeout(address: &SocketAddr, time: Duration) -> io::Result<Self> {
                    net::TcpStream::connect_timeout(address, time).map(Self)
                }

                pub fn set_read_timeout(&self, _: Option<Duration>) -> io::Result<()> {
                    Err(io::ErrorKind::InvalidInput.into())
                }

                pub fn set_write_timeout(&self, time: Option<Duration>) -> io::Result<()> {
                    self.set_read_timeout(time)
                }
            }

            impl Deref for TcpStream {
                type Target = net::TcpStream;

                fn deref(&self) -> &net::TcpStream {
                    &self.0
                }
            }

            impl DerefMut for TcpStream {
                fn deref_mut(&mut self) -> &mut net::TcpStream {
                    &mut self.0
                }
            }
        }
    }

    #[test]
    fn still_reads_the_reply() {
        let _watchdog = watchdog();
        let address = super::server(|mut stream| {
            stream.read_exact(&mut [0; 7]).and_then(|()| stream.write_all(b"reply"))
        });
        let reply = concurrent!(timeout = HOUR, {
            let mut stream = DeadlineStream::connect(address)?;
            stream.write_all(b"request")?;
            io::read_to_string(stream)
        });
        assert_eq!(reply.unwrap(), "reply");
    }
}

mod http {
    recipe!("recipes.apply-a-deadline-to-a-socket-or-an-http-request-2");

    use super::{BufRead, BufReader, DEADLINE, TcpStream, server, stall, trickle};

    /// More than ureq allows by default.
    const MAX_BYTES: u64 = 12 << 20;

    /// Answers each request with its own path, unless the path names a way to misbehave.
    fn answer(mut stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let head = |length: usize| format!("HTTP/1.1 200 OK\r\ncontent-length: {length}\r\n\r\n");
        let mut lines = BufReader::new(stream.try_clone()?).lines().map_while(Result::ok);
        while let Some(request) = lines.next() {
            lines.find(String::is_empty);
            let reply = match &request.split(' ').nth(1).unwrap()[1..] {
                "silent" => return stall(&stream),
                "stalls" => return stream.write_all(head(9).as_bytes()).and(stall(&stream)),
                "trickles" => {
                    return stream.write_all(head(1 << 30).as_bytes()).and(trickle(&stream));
                }
                "closes" => return stream.write_all(head(9).as_bytes()),
                "missing" => "HTTP/1.1 404 Not Found\r\ncontent-length: 0\r\n\r\n".to_owned(),
                "busy" => "HTTP/1.1 503 Unavailable\r\ncontent-length: 0\r\n\r\n".to_owned(),
                "large" => head(11 << 20) + &".".repeat(11 << 20),
                "floods" => {
                    stream.write_all(head(1 << 30).as_bytes())?;
                    return io::copy(&mut io::repeat(0).take(2 * MAX_BYTES), &mut stream).map(drop);
                }
                path => head(path.len()) + path,
            };
            stream.write_all(reply.as_bytes())?;
        }
        Ok(())
    }

    fn download_all(paths: &[&str], timeout: Duration) -> io::Result<Vec<Vec<u8>>> {
        let address = server(answer);
        let agent = Agent::new_with_config(Agent::config_builder().proxy(None).build());
        concurrent!(timeout = timeout, {
            concurrent!(
                limit = 3,
                for path in paths {
                    download(&agent, &format!("http://{address}/{path}"), MAX_BYTES)
                }
            )
        })
    }

    #[test]
    fn downloads_every_page() {
        let _watchdog = watchdog();
        let paths = texts(NOWHERE);
        let pages = download_all(&paths, HOUR).unwrap();
        assert!(pages.iter().eq(paths.iter().map(|path| path.as_bytes())));
        assert_eq!(download_all(&["large"], Duration::MAX).unwrap()[0].len(), 11 << 20);
    }

    #[test]
    fn stops_reading_a_body_at_the_limit() {
        let _watchdog = watchdog();
        let error = download_all(&["floods"], HOUR).unwrap_err();
        assert!(matches!(error.downcast(), Ok(ureq::Error::BodyExceedsLimit(MAX_BYTES))));
    }

    #[test]
    fn times_out_at_any_stage_of_a_request() {
        let _watchdog = watchdog();
        for path in ["silent", "stalls", "trickles"] {
            assert_kind(download_all(&[path; 3000], DEADLINE), ErrorKind::TimedOut);
        }
    }

    #[test]
    fn keeps_a_shorter_timeout_of_the_agent() {
        let _watchdog = watchdog();
        let url = format!("http://{}/silent", server(answer));
        let config = Agent::config_builder().proxy(None).timeout_global(Some(DEADLINE));
        let agent = Agent::new_with_config(config.build());
        assert_kind(download(&agent, &url, MAX_BYTES), ErrorKind::TimedOut);
        assert_kind(
            concurrent!(timeout = HOUR, download(&agent, &url, MAX_BYTES)),
            ErrorKind::TimedOut,
        );
    }

    #[test]
    fn reports_the_error_of_the_server() {
        let _watchdog = watchdog();
        for bad in PLACES {
            let mut paths = texts(NOWHERE);
            paths[bad as usize] = "missing";
            assert!(download_all(&paths, HOUR).unwrap_err().to_string().contains("404"));
        }
        assert_kind(download_all(&["closes"], HOUR), ErrorKind::UnexpectedEof);
        assert_kind(download_all(&["busy"], HOUR), ErrorKind::ResourceBusy);
    }
}

mod blocked_read {
    recipe!("recipes.interrupt-a-blocked-read");

    use super::{DEADLINE, server, stall, trickle};

    #[test]
    fn reads_a_long_reply() {
        let _watchdog = watchdog();
        let address = server(|mut stream| stream.write_all(&vec![0; 1 << 22]));
        assert_eq!(concurrent!(read_all(TcpStream::connect(address)?)).unwrap().len(), 1 << 22);
    }

    #[test]
    fn never_returns_part_of_a_reply() {
        let _watchdog = watchdog();
        let servers = [
            server(|stream| stall(&stream)),
            server(|mut stream| stream.write_all(&[0; 9000]).and_then(|()| stall(&stream))),
            server(|stream| trickle(&stream)),
        ];
        for address in servers {
            let result = concurrent!(timeout = DEADLINE, read_all(TcpStream::connect(address)?));
            assert_cancelled(result, Cancelled::TimedOut);
        }
    }

    #[test]
    fn the_error_of_another_item_ends_the_read() {
        let _watchdog = watchdog();
        let address = server(|stream| stall(&stream));
        for bad in PLACES {
            assert_cause(concurrent!(
                limit = 8,
                for id in 0..COUNT {
                    if id % 1000 == 1 {
                        read_all(TcpStream::connect(address)?)?;
                    }
                    fail_at(bad, id)
                }
            ));
        }
    }
}
