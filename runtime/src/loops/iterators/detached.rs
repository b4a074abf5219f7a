//! Runs a blocking iterator on a thread that no block waits for.

use std::sync::Arc;
use std::time::Duration;
use std::{mem, panic};

use super::cut;
use crate::sync::{Mutex, Signal, lock, thread};
use crate::unwind::{self, Payload};

/// Reads an iterator on a thread of its own, so that a loop which stops
/// [need not wait for it](crate::concurrent#input-that-blocks). It is for input that blocks and
/// knows no token: standard input, a socket, a channel whose sender is somebody else's.
///
/// `make` is called on that thread, so the iterator need not be `Send`. One item is read for
/// each call of `next`, and none ahead. That takes two wake-ups, or tens of microseconds. For many
/// thousands of quick items, yield those that have already arrived as one `Vec`, and follow
/// `detached` with `.flatten()`, as in
/// [the recipe](crate::manual::recipes#standard-input-or-somebody-elses-channel).
///
/// No block waits for the thread, and it has no current token. Once the result of `detached`
/// is dropped, the thread drops the iterator and ends: at once if it is idle, or else when the
/// read in flight returns. **The item of that read is lost**, so a channel takes one more message
/// after the block has failed, and its sender sees success. To keep the item, lend the loop
/// `&mut` the result itself, whose next reader then gets it.
///
/// An adaptor that gives it an upper size, as `take` does and `zip` with a slice, makes a loop
/// without `limit` go on after an error, and so wait for input. Set a `limit`, or put the adaptor
/// inside `make`.
///
/// # Panics
///
/// If the system refuses the thread. A panic in `make` or in its iterator resumes in `next`,
/// which returns `None` from then on.
///
/// # Examples
///
/// This returns its error though the channel stays open. So would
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
pub fn detached<I>(
    make: impl FnOnce() -> I + Send + 'static,
) -> impl Iterator<Item = I::Item> + Send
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
    let serve = move || {
        if let Err(payload) = unwind::catch(|| thread_side.serve(make().into_iter())) {
            thread_side.answer(Err(payload));
        }
    };
    if let Err(error) = thread::Builder::new().name("detached".to_owned()).spawn(serve) {
        panic!("could not start a thread for `detached`: {error}");
    }
    Detached(channel)
}

struct Detached<T>(Arc<Rendezvous<T>>);

/// A channel without a buffer between a `Detached` and its thread. `next` asks for one item, and
/// the thread answers. Each side waits on its own signal.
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
    /// The `Detached` has been dropped, or has received the iterator's panic.
    Closed,
}

/// What the iterator's `next` returned, or its panic.
type Answer<T> = Result<Option<T>, Payload>;

impl<T> Rendezvous<T> {
    fn serve(&self, mut items: impl Iterator<Item = T>) {
        loop {
            self.asked
                .wait(Duration::MAX, || matches!(*lock(&self.step), Step::Asked | Step::Closed));
            if matches!(*lock(&self.step), Step::Closed) {
                return;
            }
            self.answer(Ok(items.next()));
        }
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
            Step::Answered(Ok(item)) => {
                *step = Step::Idle;
                Some(Ok(item))
            }
            Step::Answered(Err(payload)) => Some(Err(payload)),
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
        let channel = &self.0;
        match cut::wait_for_next(
            &channel.answered,
            None,
            || channel.poll(),
            || channel.asked.wake(),
        )? {
            Ok(item) => item,
            Err(payload) => panic::resume_unwind(payload),
        }
    }
}

impl<T> Drop for Detached<T> {
    fn drop(&mut self) {
        // Dropping an unread item runs user code, so the item is dropped last, outside the lock.
        let _unread = mem::replace(&mut *lock(&self.0.step), Step::Closed);
        self.0.asked.wake();
    }
}
