//! The exported macros and their reference. They pass `$crate` to the procedural
//! macros, so that the crate can be renamed or re-exported.

/// Runs fallible expressions at the same time, waits for them all, and returns
/// their values or the first error.
///
/// ```
/// use concurrent_block::concurrent;
/// use std::time::Duration;
/// # use std::io;
/// # fn load_user(_: u32) -> io::Result<&'static str> { Ok("guest") }
/// # fn load_orders(_: u32) -> io::Result<usize> { Ok(3) }
/// # fn fetch(url: &str) -> io::Result<usize> { Ok(url.len()) }
/// # let (id, urls) = (7, ["/", "/about"]);
///
/// let (user, orders, pages) = concurrent!(
///     limit = 8,
///     timeout = Duration::from_secs(60),
///     load_user(id),
///     load_orders(id),
///     for url in &urls { fetch(url) },
/// )?;
/// # assert_eq!((user, orders, pages), ("guest", 3, vec![1, 6]));
/// # Ok::<(), io::Error>(())
/// ```
///
/// This page is the reference. The manual also has [recipes](crate::manual::recipes),
/// [pitfalls](crate::manual::pitfalls), and a page for those [coming from Go](crate::manual::from_go).
///
/// # Syntax
///
/// A *block* is a list of entries and options, in any order, separated by commas.
///
/// | entry | tasks | value |
/// | --- | --- | --- |
/// | `EXPR`, a `Result<T, E>` | one; it captures as a closure does | `T` |
/// | `move \|\| EXPR` or `\|\| EXPR` | one; `move` gives it what it names | `T` |
/// | `for PAT in ITER { BODY }`, the body a `Result<T, E>` | one for each item | `Vec<T>`, in input order |
/// | the same with a *plain* body, of type `()` | one for each item | `Vec<()>` |
///
/// The block is a `Result<(T0, T1, …), E>`, or with one entry a `Result<T0, E>`.
/// Values, errors and iterators must be `Send`, and may borrow. `?` and `return` end
/// the task they stand in, and a `?` in `ITER` fails that entry. `.await`, and a
/// `break` that would leave the task, are errors.
///
/// | option | meaning |
/// | --- | --- |
/// | `error = Type` | The block's error type; each task's error converts into it with `From`. Without it, all tasks share one type. |
/// | `limit = usize` | Each loop runs at most this many items at once, and stops at the block's first error. Other entries are never held back. |
/// | `on_error = cancel` | The default: the first error cancels the block and is returned. |
/// | `on_error = collect` | The block goes on after an error: no task is cancelled, and no loop stops. The block's error is [`Errors<E>`](crate::Errors). |
/// | `in_order = CONSUMER` | Hands each item's `Result` to a [consumer](#consumers) while the loop runs, in input order. |
/// | `as_completed = CONSUMER` | The same, in the order in which items finish. |
/// | `buffer = usize` | How many results may wait for the consumer, from 0. The default is four times `limit`, or 4,096 without one. |
/// | `timeout = Duration` | Cancels the block after this long. Needs `E: From<Cancelled>`. |
/// | `cancel = &CancelToken` | Cancels the block when the token is. Needs `E: From<Cancelled>`. |
/// | `stack_size = usize` | Every task has this many bytes of stack, so none runs on the caller's thread. |
/// | `pool = &Pool` | Reuses a pool's threads. Needs the cargo feature `pool`, and excludes `stack_size`. |
///
/// Entries may hold disjoint `&mut` borrows, but items cannot share one. Return the value, or
/// [write in a consumer](crate::manual::recipes#a-loop-that-pushes-or-writes); failing that, use a
/// `Mutex` or an atomic. Nested blocks inherit no option. The rest is in the
/// [details](#details-of-the-syntax).
///
/// # Behaviour
///
/// - **Scoped.** Tasks may borrow from the caller, whose thread may run some. When
///   the block returns or unwinds, every thread that it started has ended,
///   thread-local destructors included. Threads are named after the block's file and
///   line, as in `main.rs:12`, with the stem shortened to fit the 15 bytes that Linux keeps.
/// - **First error.** The first in time is returned. It is stored before the block
///   reacts, so a cancellation never hides its cause.
/// - **After an error**, a loop with a `limit` takes no more items and drops its iterator, which
///   frees a producer blocked on it. So does a loop whose iterator's `size_hint` has no upper bound.
///   Any other, as over a `Vec` or a range, still runs every item, as if all had started at once.
/// - **`Ok` means complete.** It is returned exactly when every task ran and returned `Ok`, even if
///   a deadline passed meanwhile. The exceptions are a [consumer](#consumers), which decides for
///   itself, and an iterator that [passes a stop off as its end](#where-ok-is-not-complete).
/// - **Really concurrent.** Every entry runs, at the same time as the others, even on
///   one core and even if a sibling has failed. A blocked item never keeps another
///   from starting while the loop is under its limit.
/// - **Threads on demand.** A loop adds a thread only when work may be waiting and
///   none of its threads is free. Threads that stay idle for a second leave, or go back
///   to their pool, but a loop keeps eight. For work that only computes, set `limit` to the
///   number of cores.
/// - **No read-ahead.** An item is taken only by a thread that is ready to run it,
///   and is then run, with [one exception](#input-that-blocks). The iterator is not polled after
///   its first `None`.
/// - **Ceilings.** Without `limit` a loop runs up to 1,024 items at once. No loop starts a
///   thread while the blocks and pools of the process have 10,000 alive. Past either, or
///   if the system refuses a thread, a loop goes on with the threads it has. An entry
///   always gets its thread, and a default Linux aborts a process at about 16,000: set a
///   `limit` where thousands of items may each be inside a block of several entries.
/// - **Memory** is a growing `Vec` of the values, plus the tasks in flight and a few
///   thousand values that came out of turn: constant, for a stream of `()`. With
///   `on_error = collect` it also holds [every error](crate::Errors#size).
///
/// # The error type
///
/// `error =` decides it, or a task's last expression, or any later use of the block's
/// result. Where nothing does, it is the first of these:
///
/// 1. that of the first `?` in the block, passing over `checkpoint()?` and `sleep(…)?` if
///    there is another;
/// 2. [`Cancelled`](crate::Cancelled), with `timeout` or `cancel`;
/// 3. [`Infallible`](std::convert::Infallible).
///
/// All else has to convert into that type: every other `?`, the `x` of a returned
/// `Err(x.into())`, and `Cancelled` with `timeout` or `cancel`. If something does not, the block
/// has **the error type of the enclosing function**, closure or async block, provided that this
/// returns a `Result`. A `?` inside a macro counts only in `println!`, `format!`, `write!`,
/// `vec!` and their like.
///
/// ```
/// use concurrent_block::concurrent;
/// use std::{error::Error, fs};
///
/// fn counts(paths: &[&str]) -> Result<Vec<u32>, Box<dyn Error + Send + Sync>> {
///     let counts = concurrent!(for path in paths {
///         Ok(fs::read_to_string(path)?.trim().parse::<u32>()?)
///     })?;
///     Ok(counts)
/// }
/// assert_eq!(counts(&["Cargo.toml"]).unwrap_err().to_string(), "invalid digit found in string");
/// ```
///
/// A task that plainly cannot succeed, such as `Err(…)` or an endless `loop`, needs no
/// value type.
///
/// | if | write |
/// | --- | --- |
/// | the `?`s differ, and the function's error type does not take them all or is not `Send` | `error = Type`, with a type that converts from each |
/// | one `?` should not pass through the first one's type, as serde_json's error does through `io::Error` | `error = Type` |
/// | the `?`s of a nested block differ, and the outer block's type is undecided | `error = Type` on the outer block |
/// | a macro hides a `return Err(x.into())`, as snafu's `ensure!` does | `error = Type` |
/// | a task ends in a call, so that its `?`s convert to that call's error | `Ok(last()?)`, or in a loop `last()?;` |
/// | `parse()` takes its type from outside the block | `parse::<Type>()`, or `error = Type` and `Ok(text.parse()?)` |
/// | you call a method on the error, which comes before any default | `error = Type` |
/// | nothing can fail, and `?` cannot convert `Infallible` | `let Ok(values) = concurrent!(…);` |
///
/// ```
/// use concurrent_block::concurrent;
///
/// type BoxError = Box<dyn std::error::Error + Send + Sync>;
///
/// let Ok(names) = concurrent!(for n in 1..3 { Ok(format!("{n}0")) });
/// let numbers: Vec<u8> = concurrent!(error = BoxError, for name in &names {
///     let text = std::str::from_utf8(name.as_bytes())?;
///     Ok(text.parse()?)
/// })?;
/// assert_eq!(numbers, [10, 20]);
/// # Ok::<(), BoxError>(())
/// ```
///
/// # Consumers
///
/// ```
/// use concurrent_block::concurrent;
/// use std::{fs, io, io::Write};
/// # let paths = ["Cargo.toml"];
///
/// let mut out = io::stdout().lock();
/// concurrent!(
///     limit = 8,
///     for path in &paths { fs::read(path) },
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
/// A consumer is an `FnOnce(`[`Results<'_, T, E>`](crate::Results)`) -> Result<R, X>`,
/// where `X` becomes `E` as a task's error does. The block is then a `Result<R, E>`. The
/// loop must be its only entry, so nest blocks for more. A block has one consumer at most,
/// and then no `on_error`.
///
/// - **On the caller.** The consumer runs on the caller's thread, under the block's token,
///   and no item does. Neither it nor `R` need be `Send`.
/// - **The consumer decides.** An item's error cancels nothing, and is handed over in its
///   turn. So `?` under `in_order` gives the first error by position on every run, and a
///   consumer may report an error and go on. The block returns what the consumer does.
/// - **Bounded.** At most `limit + buffer` items are taken and not yet handed over, however
///   slow the first item or the consumer is. Raise `buffer` for items that are very quick,
///   or that differ much in length.
/// - **Prompt.** A result that is due waits for no other item and not for the iterator.
/// - **When the consumer returns**, the loop takes no more items. Those running are
///   cancelled, with `SiblingFailed` after an `Err` and
///   [`NotNeeded`](crate::Cancelled::NotNeeded) after an `Ok`. The block drops the results
///   that were not read, and joins.
/// - **A short stream never looks complete.** If `timeout` or `cancel` skips work, the
///   results of all items taken come first, and the last is the reason as an error. After
///   a panic, `next` [unwinds](crate::Results#panics) the consumer.
/// - **Not called** if the block is cancelled before it starts, or if a `?` in `ITER` fails.
///   The block returns that error.
///
/// # Cancellation
///
/// Threads cannot be killed, so a block always waits for its tasks. A task stops early by calling
/// [`checkpoint`](crate::checkpoint), [`sleep`](crate::sleep) or
/// [`on_cancel`](crate::on_cancel), at any depth of calls. Cancellation flows down
/// into nested blocks; never up, and never into the token given to `cancel =`.
///
/// A block with `timeout` or `cancel` that is cancelled from outside (by its deadline,
/// its token or an enclosing block) stops every loop. If that skips work and no task
/// failed, it returns the [`Cancelled`](crate::Cancelled) reason as its error. If it
/// is cancelled before it starts, it evaluates no entry and returns the reason. A
/// block with neither option has no such error to return, so it skips nothing, though
/// its tasks see the cancellation.
///
/// A stopped loop does not poll its iterator to find out what is left, as that may block.
/// It counts as having skipped work unless it had met the end, or the upper bound of
/// `size_hint` is 0. So a loop over `str::lines` or a channel can return the reason though
/// its last item ran; collect the lines first if that matters.
///
/// # Input that blocks
///
/// A block also waits for an iterator that is blocked in `next`, unless that is a
/// [`worklist`](crate::worklist), [`Results`](crate::Results) or [`detached`](crate::detached).
/// Once their loop has stopped, for any cause, those return `None` and take nothing. That is a
/// *cut*. So wrap standard input, a socket or somebody else's channel in `detached`.
///
/// - **Only the loop that is calling `next` can cut.** In a task's own `for`, in
///   [`shield`](crate::shield), or in a loop that goes on under a cancelled token, they wait. So
///   they do [while `ITER` is evaluated](crate::manual::pitfalls#a-read-before-the-loop).
/// - **A cut is skipped work.** The exception is a worklist that turns out to have lost nothing, if
///   its adaptors pass `size_hint` on and have nothing more.
/// - **To an adaptor a cut is the end of its input.** `chain` goes on to what is behind it, and may
///   block or commit there. What the call yields is dropped and never run, and so is its panic. Put
///   adaptors inside `detached`, and commit after the block.
/// - **An adaptor that keeps asking** is unwound after 48 cuts. It asks for ever if an inner adaptor
///   remembers the end and so hides the calls, as `flatten` does behind `detached`; if its thread is
///   unwinding already; or with `panic = "abort"`, where an adaptor's panic also aborts.
/// - **Only one of the three itself can be lent** with `&mut` and resumed. An adaptor may lose what
///   it holds or remember the end, as `detached(…).flatten()` does.
///
/// ## Where `Ok` is not complete
///
/// A loop believes an iterator that says it has ended. So in two cases a cancelled block returns
/// `Ok` with the values so far:
///
/// - **An iterator of your own ends when it sees the cancellation**, or at an end marker sent from
///   `on_cancel`.
/// - **A second phase is chained behind a worklist**, the cut finds it empty, and any adaptor behind
///   them remembers the end. [Two phases are two blocks](crate::manual::pitfalls#two-phases-are-two-blocks).
///
/// # Panics
///
/// A panic in a task, an iterator, a destructor or a cancel hook cancels the block
/// and stops every loop. After the join, the first payload resumes on the caller. It
/// outranks any error. The first is the first to finish unwinding, so it may be that of a sibling
/// which met a lock that the real cause had poisoned on its way out.
///
/// The block also panics if `limit` is zero, and if the system refuses a thread that it cannot
/// do without, since running in turn could hang. It first cancels, drops the entries not
/// started, and joins the rest. A second entry, a consumer, `timeout` and `stack_size` each need
/// a thread.
///
/// So on a target without threads, such as WebAssembly, what works is a block of one entry with
/// none of those: a loop then runs its items in turn. `wasm32-unknown-unknown` has no clock
/// either, so there `std` panics in `timeout` and in anything that waits.
///
/// # Details of the syntax
///
/// Reaching the end of a plain body means `Ok(())`. So does `continue`, there and in a
/// body of type `Result<(), E>`, unless it is inside another macro. Only a loop's body can be
/// plain. One that also has a `return` with a value, or whose branches mention a `Box`, may
/// need a `;` at its end to show it.
///
/// A stray `;` after the last call of a plain body, as in `{ save(n); }`, is an error if it drops a
/// `Result`, unless there is a lint attribute on the way to it. Any other dropped `Result` is the
/// compiler's usual warning, and so is that one where the body's shape leaves its type in doubt.
///
/// Option values are evaluated once, in source order, on the caller, before any task
/// starts, and their temporaries live as long as the block. A consumer's expression comes
/// last.
///
/// `ITER` may be evaluated on another thread. If it borrows something that is not `Sync`, hoist it:
///
/// ```
/// let cell = std::cell::RefCell::new(vec!["1", "2"]);
/// let items = cell.borrow().clone();
/// let numbers = concurrent_block::concurrent!(for item in items { item.parse::<u8>() });
/// assert_eq!(numbers, Ok(vec![1, 2]));
/// ```
///
/// Compile time grows faster than the number of entries: thousands belong in a loop.
///
/// rustfmt formats a block written with parentheses, as long as each part reads as an
/// expression: give a type such as `Box<dyn Error + Send + Sync>` an alias.
///
/// # Thread-locals
///
/// A thread that ends may join one that ended before it. So a thread-local's destructor must not
/// wait for that of another task.
///
/// On Windows a thread-local's destructor cannot join a thread, so a block deadlocks there.
///
/// On Rust 1.85, `std` can panic when a thread is started from the destructor of a
/// thread-local of the main thread, and that aborts the process. Run no block there.
#[macro_export]
macro_rules! concurrent {
    ($($block:tt)*) => {
        $crate::__private::concurrent!($crate $($block)*)
    };
}

/// Runs fallible expressions at the same time, and returns the first success.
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
/// That of [`concurrent!`], less `on_error` and consumers. All tasks have one value type `T`, and
/// the block is a `Result<T, Errors<E>>`.
///
/// # Behaviour
///
/// The first `Ok` in time wins. It cancels the other tasks with
/// [`RaceWon`](crate::Cancelled::RaceWon) and stops every loop; an error cancels
/// nothing. If no task succeeds, the block returns all the [`Errors`](crate::Errors),
/// which are empty only if there was no task. The rest is as for [`concurrent!`].
///
/// So a race keeps [every miss](crate::Errors#size) until it ends. Give a long search to
/// [a consumer](crate::manual::recipes#stopping-early-with-success).
///
/// # Cancellation
///
/// A race waits for its losers, so it is only as quick as they are to stop. Use
/// [`on_cancel`](crate::on_cancel) to interrupt one that is blocked.
///
/// # Panics
///
/// As [`concurrent!`] does. A panic outranks the winner.
///
/// # Examples
///
/// Ask a second server only if the first is slow:
///
/// ```
/// use concurrent_block::{race, sleep};
/// use std::{io, time::Duration};
/// # fn ask(server: &'static str) -> io::Result<&'static str> {
/// #     if server == "primary" { sleep(Duration::MAX)? }
/// #     Ok(server)
/// # }
///
/// let answer = race!(ask("primary"), {
///     sleep(Duration::from_millis(20))?;
///     ask("backup")
/// });
/// assert_eq!(answer.unwrap(), "backup");
/// ```
#[macro_export]
macro_rules! race {
    ($($block:tt)*) => {
        $crate::__private::race!($crate $($block)*)
    };
}
