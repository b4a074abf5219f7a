//! The exported macros and their reference. They pass `$crate` to the procedural
//! macros, so that the crate can be renamed or re-exported.

/// Runs fallible expressions concurrently on scoped threads, waits for all of them, and returns
/// their values or the first error.
///
/// ```
/// use concurrent_block::concurrent;
/// # use std::io;
/// # fn load_user(_: u32) -> io::Result<&'static str> { Ok("guest") }
/// # fn load_orders(_: u32) -> io::Result<usize> { Ok(3) }
/// # fn fetch(url: &str) -> io::Result<usize> { Ok(url.len()) }
///
/// // `load_user`, `load_orders` and `fetch` stand for your own functions that return `io::Result`.
/// let (id, urls) = (7, ["/", "/about"]);
/// let (user, orders, pages) = concurrent!(
///     limit = 8,
///     load_user(id),
///     load_orders(id),
///     for url in &urls { fetch(url) },
/// )?;
/// # assert_eq!((user, orders, pages), ("guest", 3, vec![1, 6]));
/// # Ok::<(), io::Error>(())
/// ```
///
/// This page is the reference. The manual also has [recipes](crate::manual::recipes) to copy,
/// [pitfalls](crate::manual::pitfalls) listed by symptom, [advanced topics][advanced], and a page
/// for readers who are [coming from Go](crate::manual::from_go).
///
/// # Terms
///
/// - A **block** is one use of `concurrent!` or [`race!`](crate::race).
/// - An **entry** is one of the expressions that a block runs. The block above has three entries
///   and one option, `limit`.
/// - A **loop** is an entry that is written as a `for` loop.
/// - An **item** is a value from a loop's iterator. To *run an item* is to run the loop body for
///   it.
/// - A **task** is one piece of work that runs concurrently with the others. A loop has one task
///   for each item. Every other entry is one task.
/// - A **consumer** is an optional closure that receives a loop's results while the loop runs.
/// - A **token** is a [`CancelToken`](crate::CancelToken), a flag that tells tasks to end early.
///   Every block has its own token. Inside a task, that token is the *current token*.
///
/// To **cancel a block** is to tell its running tasks to end early. The **reason** for a
/// cancellation is a value of the type [`Cancelled`](crate::Cancelled). To **stop a loop** is to
/// start no more of its items. Entries and items that never run because of a cancellation are
/// **skipped work**.
///
/// # Syntax
///
/// A block is a comma-separated list of entries and [options](#options), in any order.
///
/// | Entry | Meaning | Value |
/// | --- | --- | --- |
/// | `EXPR` | One task. The expression has the type `Result<T, E>`, and captures variables as a closure does. | `T` |
/// | `\|\| EXPR` | The same as `EXPR`. | `T` |
/// | `move \|\| EXPR` | One task, which takes ownership of the variables that it uses. | `T` |
/// | `for PAT in ITER { BODY }` | One task for each item. The body has the type `Result<T, E>`. | `Vec<T>`, in input order |
/// | The same, with a body of type `()` | One task for each item. Reaching the end of the body means success. | `Vec<()>` |
///
/// A block with one entry returns `Result<T, E>`, where `T` is the entry's value. A block with
/// several entries returns a tuple of their values, `Result<(T0, T1, …), E>`.
///
/// Tasks may borrow local variables, and so may their values, their errors and a loop's iterator.
/// Values, errors and iterators must be `Send`, because they move between threads. Different
/// entries may hold `&mut` borrows of different data, but the items of a loop cannot share a `&mut`
/// borrow. Return a value from each item instead, or [write in a
/// consumer](crate::manual::recipes#write-output-in-input-order). If neither is possible, use a
/// `Mutex` or an atomic.
///
/// Control flow stays inside the task:
///
/// - `?` and `return` end only the task that contains them, not the enclosing function.
/// - A `?` in the `ITER` expression makes that loop fail, and `return Ok(Vec::new())` there ends
///   the loop without any items.
/// - `continue` ends an item's task with `Ok(())`. The body must have the type `()` or
///   `Result<(), E>`.
/// - `.await` is a compile error, and so is a `break` that would leave the task.
///
/// A loop cannot discard a `Result`. `for n in 0..9 { save(n); }` is a compile error, because the
/// block would return `Ok` even if every call failed. Write `save(n)` or `save(n)?;` instead, or `_
/// = save(n);` to ignore the error on purpose. The same applies to every other `#[must_use]` value
/// in a loop.
///
/// # Options
///
/// | Option | Meaning |
/// | --- | --- |
/// | `limit = usize` | Each loop runs at most this many items at once. Without this option, the maximum is 100. The option also affects [whether an error stops a loop](#when-a-loop-stops). Entries that are not loops are never delayed. |
/// | `error = Type` | Sets the block's [error type](#the-error-type). Each task's error is converted into that type with `From`. |
/// | `on_error = cancel` | The first error cancels the block, and the block returns that error. This is the default, unless the block has a [consumer](#errors-and-consumers). |
/// | `on_error = collect` | An error does not cancel the block. If any task fails, the block drops the values and returns all the errors as [`Errors<E>`](crate::Errors). |
/// | `in_order = CONSUMER` | Passes each item's `Result` to a [consumer](#consumers), in input order. |
/// | `as_completed = CONSUMER` | The same as `in_order`, but in the order in which the tasks finish. |
/// | `buffer = usize` | Sets how far a loop may [run ahead of its consumer](#consumers). Zero is allowed. The default is four times the limit, which is 400 without `limit`. |
/// | `timeout = Duration` | [Cancels](#cancellation) the whole block after this time. That moment is the block's *deadline*. The time follows [`Instant`](std::time::Instant), which may or may not count the time for which the machine is suspended. The error type must implement [`From<Cancelled>`](crate::Cancelled), as `io::Error` and `anyhow::Error` do. |
/// | `cancel = &CancelToken` | Cancels the block when this token is cancelled. The error type must implement `From<Cancelled>`. |
/// | `stack_size = usize` | Gives every task a stack of this many bytes. No task then runs on the caller's thread. |
/// | `pool = &Pool` | Runs the tasks on the reusable threads of a `Pool`. This option needs the cargo feature `pool`, and cannot be combined with `stack_size`. |
///
/// A nested block does not inherit any option from the block that encloses it.
///
/// # Behaviour
///
/// **A block waits for all its tasks.** When the block returns or panics, every thread that it
/// started has ended, and the thread-local destructors of those threads have run. Two kinds of
/// thread can outlive a block: the threads of a `pool`, and the thread that
/// [`detached`](crate::detached) starts.
///
/// **The block returns the error that happened first.** The position of the task in the block does
/// not matter. The block records that error before it cancels the other tasks, so an error that
/// results from the cancellation cannot replace the real cause. A consumer [can choose another
/// error](#errors-and-consumers).
///
/// ```
/// use concurrent_block::{concurrent, sleep};
/// use std::{fs, io, time::Duration};
///
/// let result = concurrent!(
///     error = io::Error,
///     sleep(Duration::from_secs(3600)), // This task is cancelled, and returns an error too.
///     fs::read("no such file"),
/// );
/// assert_eq!(result.unwrap_err().kind(), io::ErrorKind::NotFound);
/// ```
///
/// **`Ok` means that the work is complete.** Every task ran and returned `Ok`, so you can commit a
/// transaction or rename a file after the block. [Skipped work](#the-result-of-a-cancelled-block)
/// makes the block fail. Only a [consumer](#consumers) can accept less, by returning early or by
/// ignoring an item's own error.
///
/// **Tasks really run at the same time.** The entries of a block run together even on a machine
/// with one core, so they may wait for each other. The failure of one entry does not keep another
/// entry from starting. In a loop, a blocked task does not delay the next item, unless the loop is
/// at its limit, has filled [the buffer of its consumer](#consumers), or [cannot get another
/// thread][threads].
///
/// **A task does not always get a new thread.** One thread can run many tasks in turn, and the
/// caller's thread may run tasks too.
///
/// **A loop does not read ahead.** It takes an item from its iterator only when a thread is ready
/// to run that item, and it runs every item that it takes, with [one rare exception][adaptors]. It
/// does not call `next` again after the iterator has returned `None`.
///
/// # Cancellation
///
/// A thread cannot be killed, so cancellation is cooperative. Cancelling a block sets the block's
/// token, but does not force a running task to end. The block still waits for its running tasks,
/// even after its `timeout`.
///
/// Cancellation spreads only inwards, to nested blocks. It never spreads to an enclosing block or
/// to the token given to `cancel`.
///
/// A task that should end early must check for cancellation. The functions below use the current
/// token, so they work in any function that the task calls.
///
/// | Function | Use |
/// | --- | --- |
/// | [`checkpoint()`](crate::checkpoint) | Returns an error if the block is cancelled. Call it regularly in a long computation. |
/// | [`sleep(duration)`](crate::sleep) | Sleeps, but returns an error as soon as the block is cancelled. |
/// | [`on_cancel(hook)`](crate::on_cancel) | Runs a closure, called a *hook*, when the block is cancelled. For example, a hook can shut down a socket. |
/// | [`time_left()`](crate::time_left) | Returns the time until the deadline, to use as the timeout of a blocking call. |
/// | [`is_cancelled()`](crate::is_cancelled) | Returns `true` if the block is cancelled. |
/// | [`shield(cleanup)`](crate::shield) | Runs a closure that does not see the cancellation, so that cleanup can finish. |
///
/// ## When a loop stops
///
/// Three kinds of event cancel a block, and each has one rule for whether the block's loops stop:
///
/// 1. **A panic or an early success** always stops the loops. A block succeeds early when its
///    consumer returns `Ok`, or when a task wins a [`race!`](crate::race).
/// 2. **An error that cancels the block** stops a loop if the block has `limit`, if the block has a
///    consumer, or if the loop's size is unknown. Otherwise the loop runs every item, as
///    hand-written code with one thread for each item would. **Set `limit` to make such a loop
///    stop.** In either case, the error [interrupts an iterator such as
///    `detached`](#blocking-input).
/// 3. **A cancellation from outside** stops the loops if the block is *interruptible*. A block is
///    interruptible if it has `timeout` or `cancel`, or has both a consumer and `on_error =
///    cancel`. The cancellation can come from a deadline, from a token or from an enclosing block.
///
/// A loop's size is *unknown* if the `size_hint` of its iterator has no upper bound, as with a
/// channel or `str::lines`. Collections and ranges have a known size.
///
/// A loop that does not stop starts its remaining tasks as usual, and those tasks see the
/// cancellation if they check for it. A loop that stops drops its iterator, which wakes a producer
/// that is blocked on the loop's channel.
///
/// ## Nested loops
///
/// By the third rule, an inner loop with no options keeps running after an outer deadline or
/// Ctrl-C. The reason is that cleanup in a cancelled task must still run. For example, a loop that
/// deletes temporary files must not be skipped.
///
/// If the cancellation makes the iterator of such a loop end early, the inner block returns `Ok`,
/// because it does not check why its input ended. To let an inner loop stop and report skipped
/// work, add `cancel = &CancelToken::current()` to its block:
///
/// ```
/// use concurrent_block::{CancelToken, Cancelled, concurrent};
/// use std::time::Duration;
///
/// let result = concurrent!(timeout = Duration::from_millis(10), {
///     concurrent!(cancel = &CancelToken::current(), limit = 2, for _n in 0..u64::MAX {
///         // Process one item here.
///     })
/// });
/// assert_eq!(result, Err(Cancelled::TimedOut));
/// ```
///
/// ## The result of a cancelled block
///
/// If a task has failed, the block returns that error. If no task has failed, an interruptible
/// block that has skipped work returns the reason for the cancellation. In every other case, the
/// block returns `Ok`, even after its deadline. With `on_error = collect`,
/// [`Errors::first_skipped`](crate::Errors::first_skipped) tells you where the skipped work begins.
///
/// An interruptible block that is already cancelled when it starts skips all its entries. A loop is
/// also skipped if the block is cancelled before the loop has its iterator. If the block is
/// cancelled later, a loop is complete in only two cases:
///
/// - The iterator returned `None` before the block was cancelled. A later `None` proves nothing,
///   because the iterator may have ended in response to the cancellation.
/// - The iterator's first `size_hint` promised at most `n` items, the loop has taken `n` items, and
///   one more call of `next` returns `None`. So a loop over a `Vec` succeeds even if its last task
///   outlasts the deadline.
///
/// In every other case, the block reports skipped work. A loop over a channel, a `filter`, a
/// `flat_map` or a [`worklist`](crate::worklist) can therefore return `TimedOut` although no item
/// was left. To avoid that, collect an ordinary iterator into a `Vec` before the block, or use
/// `take` if you know the number of items. Either change gives the loop a known size, so also set
/// `limit` if an error should stop the loop.
///
/// # Blocking input
///
/// A block waits for its loop's iterator as well as for its tasks. If the iterator is blocked in
/// `next`, the block cannot return until that call does. Wrap standard input, a socket, or a
/// channel whose sender you do not control in [`detached`](crate::detached), as in
/// `for line in detached(|| stdin().lines())`.
///
/// When a loop stops, or an error cancels its block, the loop *interrupts* the iterator of
/// `detached`, which then returns `None` at once. The loop knows that this is not the real end of
/// the input. A loop interrupts two more iterators in the same way: the [`Results`](crate::Results)
/// of another loop, and a [`worklist`](crate::worklist), which is a queue that the loop's own tasks
/// can add to.
///
/// Adaptors such as `map`, `filter`, `enumerate` and `flatten` can wrap these iterators as usual.
/// Read about [interrupted iterators][adaptors] before you use `chain`, or if you want to continue
/// reading after the loop has stopped.
///
/// # Consumers
///
/// Use a consumer to write output as it becomes ready, to process a long input without keeping
/// every result, or to stop a loop early.
///
/// ```
/// use concurrent_block::concurrent;
/// use std::io::{self, Write};
///
/// let paths = ["Cargo.toml", "README.md"];
/// let mut out = io::stdout().lock();
/// concurrent!(
///     limit = 8,
///     for path in &paths { std::fs::read(path) },
///     in_order = |files| {
///         for bytes in files {
///             writeln!(out, "{}", bytes?.len())?;
///         }
///         Ok(())
///     },
/// )?;
/// # Ok::<(), io::Error>(())
/// ```
///
/// A consumer is an `FnOnce` closure or a function that takes
/// [`Results<'_, T, E>`](crate::Results), an iterator over the `Result` of each item. The consumer
/// returns a `Result<R, _>`, and the block returns `Result<R, E>`. The consumer's error is
/// converted to `E` in the same way as a task's error.
///
/// A block with a consumer must have exactly one entry, and that entry must be a loop. To run other
/// entries as well, nest the block in another block. A block cannot have two consumers, or a
/// consumer together with `on_error = collect`.
///
/// **The consumer runs on the caller's thread**, and the loop's tasks run on other threads. So the
/// consumer and its value `R` do not have to be `Send`. The block's token is the current token
/// inside the consumer.
///
/// **Results arrive without delay.** The consumer receives its next result as soon as that result
/// is ready, even if later tasks or the loop's iterator are blocked.
///
/// **Memory is bounded.** The loop takes at most `limit + buffer` items whose results the consumer
/// has not yet received. It then waits, for example for a slow consumer, or with `in_order` for a
/// slow earlier item. Increase `buffer` if the tasks are very short, or if their durations differ
/// greatly.
///
/// **When the consumer returns**, the block stops the loop, drops the unread results, and cancels
/// the running tasks and waits for them. The tasks see the reason
/// [`NotNeeded`](crate::Cancelled::NotNeeded) if the consumer returned `Ok`, and
/// [`SiblingFailed`](crate::Cancelled::SiblingFailed) if it returned `Err`.
///
/// **The consumer learns about skipped items.** If a cancellation makes the loop skip items, the
/// consumer receives the results of all the items that started, and then the reason as one final
/// error. Once the consumer has received that error, the block fails. The block returns the
/// consumer's error, or the reason if the consumer returns `Ok`. To [keep the finished
/// results][partial], store them in a variable outside the block.
///
/// The consumer is not called at all if the block skips its entry, or if the `ITER` expression
/// fails. If a task panics, `next` [unwinds the consumer](crate::Results#panics).
///
/// ## Errors and consumers
///
/// **By default, the consumer decides what an error means.** An item's error neither cancels the
/// block nor stops the loop. The consumer receives the error like any other result, and can return
/// it or carry on. With `in_order`, `?` therefore returns the first error in input order. That
/// error is the same on every run, but it has to wait for all the earlier items.
///
/// A cancelled task can return an error of its own, for example from `checkpoint()?`. A consumer
/// that ignored that error could return `Ok` for incomplete work. So if your tasks check for
/// cancellation, call `checkpoint()?` in the consumer before you ignore an error.
///
/// **With `on_error = cancel`, the block treats errors as a block without a consumer does.** The
/// first error, from an item or from the consumer, cancels the block and stops the loop. The block
/// returns that error, whatever the consumer returns afterwards.
///
/// - The consumer never receives an item's error. After a failure, even a failure that a deadline
///   caused, the block drops the unread results. The consumer's next result is an error that holds
///   the reason for the cancellation, and then the results end. The error type must therefore
///   implement `From<Cancelled>`.
/// - If the consumer returns `Ok` before any task has failed, the block returns that value and
///   drops any later errors.
///
/// ## Pipelines
///
/// To build a pipeline, use one stage's results as the input of a block inside that stage's
/// consumer. Each stage has its own `limit`. Give every stage `on_error = cancel`, so that a
/// failure in any stage ends the whole pipeline, and the caller gets that stage's error. A
/// `timeout` or `cancel` on the first stage then stops every stage.
///
/// The manual has a [complete recipe][pipeline].
///
/// # The error type
///
/// All the tasks of a block share one error type. Usually Rust infers that type from a task's last
/// expression, or from how you use the block's result.
///
/// If the tasks have different error types, use the `error` option to name a type that they all
/// convert into. **This option is also the first thing to try if the compiler cannot infer a
/// type.**
///
/// ```
/// use concurrent_block::concurrent;
/// use std::fs;
///
/// type BoxError = Box<dyn std::error::Error + Send + Sync>;
///
/// let (text, port) = concurrent!(
///     error = BoxError,
///     fs::read_to_string("Cargo.toml"), // This task fails with `io::Error`.
///     "8080".parse::<u16>(),            // This task fails with `ParseIntError`.
/// )?;
/// # assert!(port == 8080 && !text.is_empty());
/// # Ok::<(), BoxError>(())
/// ```
///
/// Sometimes nothing determines the error type, for example when a task ends in `Ok(value)`. The
/// macro then uses **the error type of the first `?`** in the block. If the block's other errors do
/// not all convert into that type, the macro uses **the error type of the enclosing function**,
/// closure or async block instead. If that function does not return a `Result`, you must add the
/// `error` option.
///
/// In a block without any `?`, the default is [`Cancelled`](crate::Cancelled) if an option requires
/// `From<Cancelled>`. Otherwise the default is [`Infallible`](std::convert::Infallible). Such a
/// block cannot fail, so you can write `let Ok(values) = concurrent!(…);`.
///
/// The advanced topics give [the details, and the cases in which inference needs help][inference].
///
/// # Panics
///
/// If a task panics, the block is cancelled. The block waits for its other tasks, and then resumes
/// the panic on the caller's thread with the original payload. A panic takes priority over any
/// error. A panic in a consumer, in a destructor, in an `on_cancel` hook or in a loop's iterator is
/// handled in the same way, with [one rare exception][adaptors] for iterators.
///
/// If several tasks panic, the block resumes the panic that finished unwinding first, which is not
/// always the panic that started first.
///
/// The block itself panics if `limit` is zero, or if [a thread that the block requires cannot be
/// started][no-thread].
///
/// [adaptors]: crate::manual::advanced#interrupted-iterators-and-adaptors
/// [advanced]: crate::manual::advanced
/// [inference]: crate::manual::advanced#when-inference-needs-help
/// [no-thread]: crate::manual::advanced#when-a-thread-cannot-be-started
/// [partial]: crate::manual::recipes#keep-partial-results-after-an-error-or-a-timeout
/// [pipeline]: crate::manual::recipes#build-a-pipeline-of-several-stages
/// [threads]: crate::manual::advanced#threads-and-memory
#[macro_export]
macro_rules! concurrent {
    ($($block:tt)*) => {
        $crate::__private::concurrent!($crate $($block)*)
    };
}

/// Runs fallible expressions concurrently, and returns the value of the first task that succeeds.
///
/// ```
/// use concurrent_block::race;
///
/// let port = race!(for text in ["http", "8080", ""] { text.parse::<u16>() });
/// assert_eq!(port.unwrap(), 8080);
/// ```
///
/// # Syntax
///
/// The syntax is the same as that of [`concurrent!`], whose documentation defines the terms used
/// here. However, `race!` does not accept `on_error`, `in_order`, `as_completed` or `buffer`. All
/// tasks must have the same value type `T`, and the block returns `Result<T, Errors<E>>`.
///
/// # Behaviour
///
/// The first task that returns `Ok` wins the race. The block then stops every loop, and cancels the
/// other tasks with the reason [`RaceWon`](crate::Cancelled::RaceWon). An error does not cancel the
/// block or stop any loop.
///
/// If no task succeeds, the block returns all the errors as [`Errors`](crate::Errors). That list is
/// empty only if the block had no tasks. In every other respect, `race!` behaves like
/// [`concurrent!`].
///
/// A race keeps every error until it ends, so its [memory grows](crate::Errors#memory-use) with the
/// number of failed tasks. To search through many items,
/// [use a consumer](crate::manual::recipes#stop-at-the-first-match) instead.
///
/// # Cancellation
///
/// A race waits for the losing tasks, so it returns only when they have all ended. Use
/// [`on_cancel`](crate::on_cancel) to interrupt a task that is blocked. Winning [does not run the
/// winner's own hooks](crate::on_cancel#returning-the-guard).
///
/// # Panics
///
/// Panics are handled as in [`concurrent!`](crate::concurrent#panics). If any task panics, the
/// block resumes the panic even if another task has won.
///
/// # Examples
///
/// Ask a backup server if the primary server is slow, or as soon as the primary server fails:
///
/// ```
/// use concurrent_block::{CancelToken, Errors, checkpoint, concurrent, race, sleep};
/// use std::{io, time::Duration};
///
/// fn ask_with_backup(
///     ask: impl Fn(&str) -> io::Result<String> + Sync,
///     delay: Duration,
/// ) -> Result<String, Errors<io::Error>> {
///     let primary_failed = CancelToken::new();
///     race!(ask("primary").inspect_err(|_| primary_failed.cancel()), {
///         // This sleep ends early if the primary server fails, or if it wins the race.
///         _ = concurrent!(cancel = &primary_failed, sleep(delay));
///         checkpoint()?; // Do not ask the backup server if the race is over.
///         ask("backup")
///     })
/// }
///
/// fn main() {
///     let ask = |server: &str| match server {
///         "primary" => Err(io::Error::other("connection refused")),
///         _ => Ok(format!("answer from {server}")),
///     };
///     assert_eq!(ask_with_backup(ask, Duration::from_secs(3600)).unwrap(), "answer from backup");
/// }
/// ```
#[macro_export]
macro_rules! race {
    ($($block:tt)*) => {
        $crate::__private::race!($crate $($block)*)
    };
}
