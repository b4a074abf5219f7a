//! Runs a blocking iterator on a thread that no block waits for.

use std::iter::FusedIterator;
use std::sync::Arc;
use std::time::Duration;
use std::{mem, panic};

use super::cut;
use crate::loops::backoff::{Pause, spin_briefly};
use crate::sync::{Mutex, Signal, lock, thread};
use crate::threads::count_thread;
use crate::unwind::{self, Payload};

/// Runs a blocking iterator on a separate thread, so that a loop can stop without waiting for the
/// iterator.
///
/// Normally a block [waits for its iterator](crate::concurrent#blocking-input), even after an error
/// or a timeout. Use `detached` for input that cancellation cannot interrupt, such as standard
/// input, a socket, or a channel whose sender you do not control.
///
/// `detached` starts a thread and calls `make` on that thread, so the iterator that `make` returns
/// does not have to be `Send`. The thread reads one item for each call of `next`, and never reads
/// ahead. No block waits for the thread, and the thread has no current token. Once your iterator
/// has returned `None`, the thread does not call it again.
///
/// # Examples
///
/// This block returns its error even though the channel stays open. For standard input, write
/// `detached(|| io::stdin().lines())`.
///
/// ```
/// use concurrent_block::{concurrent, detached};
///
/// let (sender, lines) = std::sync::mpsc::channel();
/// sender.send("one").unwrap();
/// let result = concurrent!(for line in detached(|| lines) { line.parse::<u8>() });
/// assert!(result.is_err());
/// ```
///
/// # After the loop has stopped
///
/// When the returned iterator is dropped, the thread drops your iterator and exits. If the thread
/// is blocked in a read at that time, it keeps your iterator until the read returns.
///
/// **The item from that last read is lost.** For example, a channel accepts one more message after
/// the block has failed, and the sender sees no error. Similarly, a `TcpListener` keeps its port
/// and accepts one more client. To keep the item, [lend the iterator to the loop][resume] with
/// `&mut`. The next call of `next` then returns the item.
///
/// # Performance
///
/// The caller and the thread take turns for each item. Both spin for a moment before they sleep, so
/// an item takes about a microsecond if the input is ready and both threads have a core. Otherwise
/// an item needs two thread wake-ups, which take tens of microseconds. Waiting for silent input
/// uses no CPU time.
///
/// For millions of small items, make your iterator return the items that have already arrived as
/// one `Vec`, and call `.flatten()` on the result of `detached`. The manual has [a
/// recipe](crate::manual::recipes#read-lines-from-standard-input) for this.
///
/// # Panics
///
/// Panics if the thread [cannot be started][no-thread].
///
/// If `make` or your iterator panics, the panic is resumed in the caller of `next`. Later calls of
/// `next` return `None`.
///
/// [no-thread]: crate::manual::advanced#when-a-thread-cannot-be-started
/// [resume]: crate::manual::advanced#continuing-to-read-after-the-block
pub fn detached<I>(
    make: impl FnOnce() -> I + Send + 'static,
) -> impl FusedIterator<Item = I::Item> + Send
where
    I: IntoIterator,
    I::Item: Send + 'static,
{
    let channel = Arc::new(Rendezvous {
        step: Mutex::new(Step::Idle),
        asked: Signal::default(),
        answered: Signal::default(),
    });
    let thread_side = Arc::clone(&channel);
    let spawned = count_thread().and_then(|counted| {
        thread::Builder::new().name("detached".to_owned()).spawn(move || {
            let _counted = counted;
            if let Err(payload) = unwind::catch(|| thread_side.serve(make().into_iter())) {
                thread_side.answer(Err(payload));
            }
        })
    });
    if let Err(error) = spawned {
        panic!("could not start a thread for `detached`: {error}");
    }
    Detached { channel, pause: Pause::default() }
}

struct Detached<T> {
    channel: Arc<Rendezvous<T>>,
    pause: Pause,
}

/// A channel without a buffer between a `Detached` and its thread. `next` asks for one item, and
/// the thread answers. Each side spins briefly, and then sleeps on its own signal.
struct Rendezvous<T> {
    step: Mutex<Step<T>>,
    asked: Signal,
    answered: Signal,
}

/// The progress of one request. A cut does not change the step, so the next call of `next`
/// continues to wait for the same item.
enum Step<T> {
    Idle,
    Asked,
    Answered(Answer<T>),
    /// The `Detached` has been dropped, or has received the iterator's `None` or its panic.
    Closed,
}

impl<T> Step<T> {
    fn needs_thread(&self) -> bool {
        matches!(self, Self::Asked | Self::Closed)
    }

    fn is_answered(&self) -> bool {
        matches!(self, Self::Answered(_))
    }
}

/// What the iterator's `next` returned, or its panic.
type Answer<T> = Result<Option<T>, Payload>;

impl<T> Rendezvous<T> {
    fn serve(&self, mut items: impl Iterator<Item = T>) {
        let mut pause = Pause::default();
        loop {
            self.spin_until(Step::needs_thread, &mut pause);
            self.asked.wait(Duration::MAX, || lock(&self.step).needs_thread());
            if matches!(*lock(&self.step), Step::Closed) {
                return;
            }
            self.answer(Ok(items.next()));
        }
    }

    /// Gives the other side a short time to take its step. Waiting for the lock could put this
    /// thread to sleep, so the spin only tries the lock.
    fn spin_until(&self, is_ready: fn(&Step<T>) -> bool, pause: &mut Pause) {
        spin_briefly(pause, || self.step.try_lock().is_ok_and(|step| is_ready(&step)));
    }

    /// Takes the answer if there is one. Otherwise records a request, and the caller must wake the
    /// thread.
    fn poll(&self) -> Option<Answer<T>> {
        let mut step = lock(&self.step);
        match mem::replace(&mut *step, Step::Closed) {
            Step::Idle | Step::Asked => {
                *step = Step::Asked;
                None
            }
            Step::Answered(Ok(Some(item))) => {
                *step = Step::Idle;
                Some(Ok(Some(item)))
            }
            Step::Answered(last) => Some(last),
            Step::Closed => Some(Ok(None)),
        }
    }

    fn answer(&self, answer: Answer<T>) {
        let mut step = lock(&self.step);
        if !matches!(*step, Step::Closed) {
            *step = Step::Answered(answer);
        }
        drop(step);
        self.answered.wake();
    }
}

impl<T> Iterator for Detached<T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        let Self { channel, pause } = self;
        let ask = || {
            channel.asked.wake();
            channel.spin_until(Step::is_answered, pause);
        };
        match cut::wait_for_next(&channel.answered, || channel.poll(), ask)? {
            Ok(item) => item,
            Err(payload) => panic::resume_unwind(payload),
        }
    }
}

/// With this marker, `flatten` and `fuse` call `next` again after a cut has returned `None`.
impl<T> FusedIterator for Detached<T> {}

impl<T> Drop for Detached<T> {
    fn drop(&mut self) {
        // Dropping an unread item runs user code, so the item is dropped last, outside the lock.
        let _unread = mem::replace(&mut *lock(&self.channel.step), Step::Closed);
        self.channel.asked.wake();
    }
}
