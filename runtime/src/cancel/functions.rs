//! The public functions that use the current token.

use std::time::Duration;

use super::current;
use super::hook::CancelHook;
use super::reason::Cancelled;
use super::token::CancelToken;

/// Returns `true` if the current block has been cancelled. Returns `false` outside any block.
///
/// To return an error when the block is cancelled, use [`checkpoint`] instead.
///
/// # Examples
///
/// The first task runs until the error of the second task cancels the block.
///
/// ```
/// use concurrent_block::{concurrent, is_cancelled};
///
/// let poll = || {
///     while !is_cancelled() {
///         std::thread::yield_now();
///     }
///     Ok(())
/// };
/// assert_eq!(concurrent!(poll(), Err::<(), _>("no")), Err("no"));
/// ```
#[inline]
#[must_use]
pub fn is_cancelled() -> bool {
    checkpoint().is_err()
}

/// Returns an error if the current block has been cancelled. The error is the reason for the
/// cancellation. Outside any block, this function always returns `Ok`.
///
/// Call `checkpoint()?` regularly in a long computation, so that the task ends soon after a
/// cancellation. The check costs about as much as a function call.
///
/// # Examples
///
/// ```
/// use concurrent_block::{Cancelled, checkpoint, concurrent};
/// use std::time::Duration;
///
/// fn search() -> Result<u64, Cancelled> {
///     loop {
///         checkpoint()?;
///     }
/// }
///
/// let result = concurrent!(timeout = Duration::from_millis(1), search());
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
#[inline]
pub fn checkpoint() -> Result<(), Cancelled> {
    current::read(|node| match node {
        Some(node) => node.checkpoint(),
        None => Ok(()),
    })
}

/// Sleeps for `time`, but wakes up early if the current block is cancelled.
///
/// Returns `Ok` after a full sleep. Returns the reason as an error if the block is cancelled before
/// or during the sleep. Outside any block, this function always sleeps for the full time.
///
/// # Examples
///
/// The race cancels the first task, so this example does not take an hour.
///
/// ```
/// use concurrent_block::{race, sleep};
/// use std::time::Duration;
///
/// let winner = race!(
///     sleep(Duration::from_secs(3600)).map(|()| "tortoise"),
///     sleep(Duration::from_millis(1)).map(|()| "hare"),
/// );
/// assert_eq!(winner.unwrap(), "hare");
/// ```
pub fn sleep(time: Duration) -> Result<(), Cancelled> {
    CancelToken::current().sleep(time)
}

/// Runs `cleanup` as if it were outside any block, so that the cancellation of the current block
/// does not affect it.
///
/// Inside `cleanup`, [`checkpoint`] returns `Ok`, [`sleep`] sleeps for the full time, and there is
/// no deadline. A block inside `cleanup` is not cancelled together with the current block. Use
/// `shield` for work that must finish even after a cancellation, such as releasing a remote lock.
///
/// # Examples
///
/// ```
/// use concurrent_block::{Cancelled, checkpoint, concurrent, shield, sleep};
/// use std::time::Duration;
///
/// let result = concurrent!(timeout = Duration::from_millis(1), {
///     let outcome = sleep(Duration::MAX);
///     // The block has timed out, but the shielded code does not see that.
///     assert_eq!(shield(checkpoint), Ok(()));
///     outcome
/// });
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
pub fn shield<T>(cleanup: impl FnOnce() -> T) -> T {
    current::set_during(None, cleanup)
}

/// Registers `hook` to run once when the current block is cancelled.
///
/// Use a hook to [interrupt a blocking call](crate::manual::recipes#interrupt-a-blocked-read). The
/// hook stays registered until you drop the returned guard, so bind the guard to a name such as
/// `_guard`. Outside any block, the hook never runs.
///
/// This function calls [`CancelToken::on_cancel`] on the current token. That method's documentation
/// says which thread runs the hook, and what happens if the hook panics. If your hook takes a lock,
/// read [how to avoid a deadlock](CancelToken#deadlocks).
///
/// # Returning the guard
///
/// A task can return the guard inside its value, for example in a response whose body has not been
/// read yet. Until the innermost block around the call of `on_cancel` has returned, an error or a
/// deadline still runs the hook. That interrupts a consumer or a later stage that is reading the
/// response.
///
/// The block can return `Ok` even if the hook ran at the deadline, and the value may then be
/// incomplete. Make the hook set a flag in the value, and check that flag before you use the value.
///
/// A block succeeds early when a task wins a race, or when the consumer returns `Ok` before the
/// loop has ended. To keep its value intact, the block then runs neither the consumer's hooks nor
/// the hooks of finished tasks. Not even a later deadline runs those hooks, so a task that blocks
/// on another task's value must register its own hook. The block still runs the hooks of running
/// tasks, and any hook that was registered by the loop's iterator or on a thread other than the
/// task's own.
///
/// # Examples
///
/// The hook wakes the first task when the second task fails.
///
/// ```
/// use concurrent_block::{concurrent, on_cancel};
/// use std::sync::mpsc;
///
/// let wait_for_message = || {
///     let (sender, messages) = mpsc::channel();
///     let _guard = on_cancel(move || sender.send("stop").unwrap());
///     Ok(messages.recv())
/// };
/// assert_eq!(concurrent!(wait_for_message(), Err::<(), _>("no")), Err("no"));
/// ```
pub fn on_cancel(hook: impl FnOnce() + Send + 'static) -> CancelHook {
    CancelToken::current().on_cancel(hook)
}

/// Returns the time until the deadline of the current block.
///
/// A block's `timeout` cannot interrupt a blocking call, such as a read from a socket. Pass the
/// result of `time_left` to the call as the call's own timeout, so that the call returns soon after
/// the block's deadline.
///
/// | Result | Meaning |
/// | --- | --- |
/// | `Ok(Some(duration))` | The time until the nearest deadline. The duration is never zero. |
/// | `Ok(None)` | There is no deadline. |
/// | `Err(Cancelled::TimedOut)` | The deadline has passed. The block that has the `timeout`, and every block inside that block, is already cancelled, unless that block [has ended](CancelToken::time_left). |
/// | `Err(reason)` | The block has been cancelled for this reason. |
///
/// The nearest deadline is the earliest of these three:
///
/// - the deadline from the block's own `timeout`;
/// - the deadline of any enclosing block, even if the blocks in between have no `timeout`;
/// - the deadline of the token that was given to the `cancel` option.
///
/// The deadline of a block never affects an enclosing block or the token given to `cancel`. There
/// is no deadline outside a block or inside [`shield`](crate::shield). A `timeout` that is too
/// large for the clock to represent, such as `Duration::MAX`, sets no deadline.
///
/// Before the deadline, `time_left` only reads the clock. After the deadline, it waits until the
/// thread that watches the deadline has cancelled the block, which can take a moment on a busy
/// machine. It never runs a hook and never waits for a hook, so you can call it while you hold a
/// lock.
///
/// # Examples
///
/// The server in this example never answers, so the read fails when the block's deadline has passed.
///
/// ```
/// use concurrent_block::{concurrent, time_left};
/// use std::io::{self, Read};
/// use std::net::{TcpListener, TcpStream};
/// use std::time::Duration;
///
/// fn read_reply(mut stream: &TcpStream, buffer: &mut [u8]) -> io::Result<usize> {
///     stream.set_read_timeout(time_left()?)?;
///     stream.read(buffer)
/// }
///
/// let server = TcpListener::bind("127.0.0.1:0")?;
/// let stream = TcpStream::connect(server.local_addr()?)?;
/// let result = concurrent!(timeout = Duration::from_millis(10), read_reply(&stream, &mut [0; 64]));
/// assert!(result.is_err());
/// # Ok::<(), io::Error>(())
/// ```
///
/// The manual has complete [recipes for a socket and for an HTTP client][recipe].
///
/// # Common mistakes
///
/// **Setting a socket's timeout only once.** The timeout of a socket applies to each read
/// separately, so a server that sends one byte at a time can keep `read_to_end` running long after
/// the deadline. Set the timeout again before every read.
///
/// **Rounding down to zero.** Some libraries take a whole number of milliseconds and treat zero as
/// "no timeout". Round up for such a library, because `as_millis` returns zero for a duration of
/// less than one millisecond:
///
/// ```
/// # use concurrent_block::{Cancelled, time_left};
/// let millis = time_left()?.map(|left| left.as_nanos().div_ceil(1_000_000));
/// # assert_eq!(millis, None);
/// # Ok::<(), Cancelled>(())
/// ```
///
/// **Leaving out the `error` option.** If `time_left()?` is the first `?` in a block, the block's
/// [default error type](crate::concurrent#the-error-type) is [`Cancelled`], and other errors do not
/// convert into `Cancelled`. Unless the enclosing function returns a `Result`, you must then name
/// the type:
///
/// ```
/// # use concurrent_block::{concurrent, time_left};
/// # use std::{io, net::UdpSocket, time::Duration};
/// fn has_message(socket: &UdpSocket) -> bool {
///     let received = concurrent!(error = io::Error, timeout = Duration::from_millis(10), {
///         socket.set_read_timeout(time_left()?)?;
///         let length = socket.peek(&mut [0; 1500])?;
///         Ok(length)
///     });
///     received.is_ok()
/// }
/// # assert!(!has_message(&UdpSocket::bind("127.0.0.1:0").unwrap()));
/// ```
///
/// [recipe]: crate::manual::recipes#apply-a-deadline-to-a-socket-or-an-http-request
pub fn time_left() -> Result<Option<Duration>, Cancelled> {
    match current::get() {
        Some(node) => CancelToken(node).time_left(),
        None => Ok(None),
    }
}
