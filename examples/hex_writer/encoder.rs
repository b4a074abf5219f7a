//! A writer that passes its data through a concurrent loop.

use std::io::{self, ErrorKind, Write};
use std::sync::mpsc::{self, Sender, SyncSender};
use std::thread::{self, JoinHandle};

use concurrent_block::{concurrent, detached};

pub const CHUNK_SIZE: usize = 64 * 1024;

enum Message {
    Chunk(Vec<u8>),
    /// Asks for a flush, and for a reply when the flush has succeeded.
    Flush(Sender<()>),
}

/// Collects small writes into chunks, encodes the chunks concurrently, and writes the encoded
/// chunks in order.
///
/// A successful `write` does not prove that the data was written, because the block may fail later.
/// Call `flush` or `finish` to find out. Dropping the encoder also writes the remaining data, but
/// ignores any error, as `BufWriter` does.
///
/// If a task uses the encoder, cancelling that task's block does not stop the encoder, whose thread
/// belongs to no block.
pub struct Encoder<W> {
    buffer: Vec<u8>,
    /// `sender` and `thread` are `None` after the thread has been joined.
    sender: Option<SyncSender<Message>>,
    thread: Option<JoinHandle<io::Result<W>>>,
}

impl<W: Write + Send + 'static> Encoder<W> {
    /// A chunk can end at any byte, so `encode` must not expect whole lines or whole characters.
    pub fn new(
        encode: impl Fn(Vec<u8>) -> io::Result<Vec<u8>> + Send + Sync + 'static,
        mut out: W,
    ) -> Self {
        let (sender, messages) = mpsc::sync_channel(0);
        let thread = thread::spawn(move || {
            concurrent!(
                on_error = cancel,
                limit = 8,
                for message in detached(|| messages) {
                    match message {
                        Message::Chunk(bytes) => encode(bytes).map(Message::Chunk),
                        flush => Ok(flush),
                    }
                },
                in_order = |results| {
                    for result in results {
                        match result? {
                            Message::Chunk(bytes) => out.write_all(&bytes)?,
                            Message::Flush(reply) => {
                                out.flush()?;
                                _ = reply.send(());
                            }
                        }
                    }
                    out.flush()
                },
            )?;
            Ok(out)
        });
        Self { buffer: Vec::new(), sender: Some(sender), thread: Some(thread) }
    }
}

impl<W> Encoder<W> {
    /// Writes the remaining data, and returns the inner writer.
    pub fn finish(mut self) -> io::Result<W> {
        self.send_buffer()?;
        self.join()
    }

    fn send_buffer(&mut self) -> io::Result<()> {
        let chunk = std::mem::take(&mut self.buffer);
        if chunk.is_empty() { Ok(()) } else { self.send(Message::Chunk(chunk)) }
    }

    fn send(&mut self, message: Message) -> io::Result<()> {
        let is_sent = self.sender.as_ref().is_some_and(|sender| sender.send(message).is_ok());
        // The channel is closed only if the block has failed, and `join` returns that error.
        if is_sent { Ok(()) } else { self.join().map(drop) }
    }

    fn join(&mut self) -> io::Result<W> {
        self.sender = None; // Closing the channel ends the loop.
        let thread =
            self.thread.take().ok_or_else(|| io::Error::other("an earlier write failed"))?;
        match thread.join().map_err(|_| io::Error::other("the encoder panicked"))? {
            // `write_all` would discard this kind of error and try again.
            Err(error) if error.kind() == ErrorKind::Interrupted => Err(io::Error::other(error)),
            result => result,
        }
    }
}

impl<W> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.thread.is_none() {
            return Err(io::Error::other("an earlier write failed"));
        }
        if self.buffer.len() == CHUNK_SIZE {
            self.send_buffer()?;
        }
        let count = bytes.len().min(CHUNK_SIZE - self.buffer.len());
        self.buffer.extend_from_slice(&bytes[..count]);
        Ok(count)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.send_buffer()?;
        let (reply, replies) = mpsc::channel();
        self.send(Message::Flush(reply))?;
        replies.recv().or_else(|_| self.join().map(drop))
    }
}

impl<W> Drop for Encoder<W> {
    fn drop(&mut self) {
        _ = self.send_buffer();
        _ = self.join();
    }
}
