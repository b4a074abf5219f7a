//! The time until a token's deadline, for blocking calls that take a timeout.

use std::time::{Duration, Instant};

use super::reason::{Cancelled, Cause};
use super::token::{CancelToken, State};
use crate::sync::{lock, wait_until};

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
    match CancelToken::try_current() {
        Some(token) => token.time_left(),
        None => Ok(None),
    }
}

impl CancelToken {
    /// Returns the time until this token's deadline. The results have the same meaning as those of
    /// the function [`time_left`].
    ///
    /// Only the token of a block can have a deadline. You get that token from
    /// [`CancelToken::current`]. A token from [`CancelToken::new`] never has a deadline, even while
    /// a block with a `timeout` uses it.
    ///
    /// A token that outlives its block keeps the deadline, so this method returns
    /// `Err(Cancelled::TimedOut)` once the deadline has passed. However, nothing watches the
    /// deadline after the block has ended, so the deadline does not cancel the token, wake a
    /// sleeping thread or run a hook.
    ///
    /// # Examples
    ///
    /// Read the deadline on a thread that the block did not start:
    ///
    /// ```
    /// use concurrent_block::{CancelToken, Cancelled, concurrent};
    /// use std::{thread, time::Duration};
    ///
    /// let minute = Duration::from_secs(60);
    /// let left = concurrent!(timeout = minute, {
    ///     let token = CancelToken::current();
    ///     thread::spawn(move || token.time_left()).join().unwrap()
    /// })?;
    /// assert!(left.is_some_and(|left| left <= minute));
    /// # Ok::<(), Cancelled>(())
    /// ```
    pub fn time_left(&self) -> Result<Option<Duration>, Cancelled> {
        let Some(deadline) = &self.0.deadline else { return self.checkpoint().map(|()| None) };
        match self.checkpoint() {
            Ok(()) => {
                let left = deadline.at.saturating_duration_since(Instant::now());
                if !left.is_zero() {
                    return Ok(Some(left));
                }
            }
            // The timer has reached this token, but perhaps not every other token in the tree.
            Err(Cancelled::TimedOut) => {}
            Err(reason) => return Err(reason),
        }
        deadline.owner.as_ref().unwrap_or(self).wait_for_timer();
        self.checkpoint().and(Err(Cancelled::TimedOut))
    }

    /// Waits until this token and all its descendants are cancelled, or until the token's timer has
    /// ended without cancelling them. The token's own deadline must have passed.
    #[cold]
    fn wait_for_timer(&self) {
        let is_over = |state: &mut State| {
            if self.is_cancelled() { state.fully_marked != Cause::NONE } else { !state.has_timer }
        };
        drop(wait_until(&self.0.changed, lock(&self.0.state), Duration::MAX, is_over));
    }

    /// Records that the timer of this token's block has ended, so that `time_left` does not wait
    /// for the timer.
    pub(crate) fn end_timer(&self) {
        lock(&self.0.state).has_timer = false;
        self.0.changed.notify_all();
    }
}

/// A token's nearest deadline.
pub(super) struct Deadline {
    at: Instant,
    /// The token of the block whose `timeout` set the deadline. This is `None` in that token
    /// itself, which would otherwise keep itself alive.
    owner: Option<CancelToken>,
}

impl Deadline {
    /// Returns the earliest of a block's own deadline and the deadlines of its parent tokens.
    #[inline]
    pub(super) fn nearest(
        own: Option<Instant>,
        parents: [Option<&CancelToken>; 2],
    ) -> Option<Self> {
        let mut nearest = own.map(|at| Self { at, owner: None });
        for parent in parents.into_iter().flatten() {
            let Some(Self { at, owner }) = &parent.0.deadline else { continue };
            if nearest.as_ref().is_none_or(|nearest| *at < nearest.at) {
                let owner = owner.as_ref().unwrap_or(parent).clone();
                nearest = Some(Self { at: *at, owner: Some(owner) });
            }
        }
        nearest
    }
}
