//! Registers hooks and other listeners on a token, and runs the hooks when the token is cancelled.

use std::mem;
use std::time::Duration;

use super::current::with_token;
use super::reason::{Cancelled, Cause};
use super::token::{CancelToken, Hook, Listener, State};
use super::tree::PendingHook;
use crate::sync::{Signal, lock, thread, wait_until};
use crate::unwind::{self, Payload};

impl CancelToken {
    /// Cancels this token, and every block that uses it, with the reason [`Cancelled::Requested`].
    ///
    /// Blocks that are nested in those blocks are cancelled too. This method then runs the
    /// [hooks](Self::on_cancel) of all the cancelled tokens on the calling thread. A token that was
    /// already cancelled keeps its earlier reason.
    ///
    /// # Panics
    ///
    /// If a hook panics and its token does not belong to a running block, this method runs the
    /// remaining hooks and then resumes the panic. If the calling thread is already unwinding, the
    /// hook's panic is discarded instead.
    ///
    /// # Examples
    ///
    /// ```
    /// let token = concurrent_block::CancelToken::new();
    /// token.clone().cancel();
    /// assert!(token.is_cancelled());
    /// ```
    pub fn cancel(&self) {
        self.cancel_with(Cancelled::Requested, Cause::OUTSIDE);
    }

    /// Registers `hook` to run once when this token is cancelled.
    ///
    /// A *hook* is a closure that reacts to a cancellation. Use a hook to interrupt a blocking
    /// call, for example by shutting down a socket or killing a child process. The hook stays
    /// registered until you drop the returned [`CancelHook`] guard.
    ///
    /// The hook runs on one of three threads, and this token is the current token while the hook
    /// runs:
    ///
    /// - Normally, the hook runs on the thread that cancels the token.
    /// - If the token is already cancelled, the hook runs before `on_cancel` returns.
    /// - If the guard is dropped after the cancellation but before the hook has started, the hook
    ///   runs on the thread that drops the guard.
    ///
    /// Keep hooks short, because the cancelling thread runs them one after another, and a slow hook
    /// delays the rest. Two hooks can still run at the same time. While the cancelling thread runs
    /// one hook, another thread can run a second hook by dropping its guard.
    ///
    /// # Deadlocks
    ///
    /// If the hook takes a lock, do not hold that lock while you call `on_cancel`, drop the guard,
    /// cancel the token, or run a block whose tasks register the hook. Each of those steps can run
    /// the hook or wait for it.
    ///
    /// Do not hold that lock during the blocking call that the hook is meant to interrupt, either.
    /// For example, a hook that locks a `Mutex<Child>` to kill the process waits forever if a task
    /// holds the lock while it calls `Child::wait`.
    ///
    /// # Panics
    ///
    /// If the hook panics and the token belongs to a running block, that block resumes the panic
    /// after its tasks have ended. Otherwise, the panic continues on the thread that ran the hook.
    ///
    /// # Examples
    ///
    /// ```
    /// use std::sync::mpsc;
    ///
    /// let token = concurrent_block::CancelToken::new();
    /// let (sender, messages) = mpsc::channel();
    /// let _guard = token.on_cancel(move || sender.send("stop").unwrap());
    /// token.cancel();
    /// assert_eq!(messages.recv(), Ok("stop"));
    /// ```
    pub fn on_cancel(&self, hook: impl FnOnce() + Send + 'static) -> CancelHook {
        let guard = self.listen(Listener::Hook(Box::new(hook)));
        if self.is_cancelled() {
            guard.run_or_wait();
        }
        guard
    }

    /// Makes a cancellation of this token also cancel `child`, until the guard is dropped. `child`
    /// must be a new token.
    pub(crate) fn add_child(&self, child: &Self) -> CancelHook {
        let guard = self.listen(Listener::Child(child.clone()));
        if let Err(reason) = self.checkpoint() {
            child.cancel_with(reason, Cause::OUTSIDE);
        }
        guard
    }

    /// Wakes `signal` each time this token is cancelled for a new cause, until the guard is dropped.
    pub(crate) fn wake_on_cancel(&self, signal: &Signal) -> CancelHook {
        self.listen(Listener::Waiter(signal.clone()))
    }

    /// Wakes the signals that were given to `wake_on_cancel`, without cancelling this token.
    pub(crate) fn wake_waiters(&self) {
        for listener in lock(&self.0.state).listeners.values() {
            if let Listener::Waiter(signal) = listener {
                signal.wake();
            }
        }
    }

    fn listen(&self, listener: Listener) -> CancelHook {
        let mut state = lock(&self.0.state);
        let key = state.next_key;
        state.next_key += 1;
        state.listeners.insert(key, listener);
        CancelHook { token: self.clone(), key }
    }

    /// Cancels this token and all its descendants, and then runs their hooks.
    ///
    /// The hooks run last so that a slow hook does not delay a sleeping thread, and so that a task
    /// which a hook interrupts can already see the reason.
    pub(crate) fn cancel_with(&self, reason: Cancelled, cause: Cause) {
        let mut panics = Vec::new();
        for PendingHook { token, key } in self.mark_tree(reason, cause) {
            panics.extend(token.run_hook(key));
        }
        unwind::resume_first(panics);
    }

    /// Runs a hook, unless another thread has claimed it. If the hook panics and the token belongs
    /// to no running block, returns the panic.
    fn run_hook(&self, key: u64) -> Option<Payload> {
        let hook = self.claim_hook(key)?;
        let mut unkept = None;
        if let Err(payload) = unwind::catch(|| with_token(Some(self), hook)) {
            // Store the panic before the hook is removed. Removing the hook lets the guard's `drop`
            // return, and the block could then end without seeing the panic.
            unkept = self.keep_panic(payload);
            self.cancel_with(Cancelled::SiblingFailed, Cause::PANIC);
        }
        lock(&self.0.state).listeners.remove(&key);
        self.0.changed.notify_all();
        unkept
    }

    /// Takes a hook that no thread has claimed, and records that this thread is running it.
    fn claim_hook(&self, key: u64) -> Option<Hook> {
        let mut state = lock(&self.0.state);
        let listener = state.listeners.get_mut(&key)?;
        match mem::replace(listener, Listener::Running(thread::current().id())) {
            Listener::Hook(hook) => Some(hook),
            other => {
                *listener = other;
                None
            }
        }
    }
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

/// A guard that keeps an [`on_cancel`](CancelToken::on_cancel) hook registered until the guard is
/// dropped.
///
/// If the token is not cancelled, dropping the guard removes the hook. If the token is cancelled,
/// dropping the guard runs the hook or waits for it to finish, which can
/// [deadlock](CancelToken#deadlocks) if the hook takes a lock. In both cases, the hook is not
/// running afterwards and will never start. A hook may drop its own guard.
///
/// # Examples
///
/// This hook never runs, because its guard is dropped before the cancellation.
///
/// ```
/// let token = concurrent_block::CancelToken::new();
/// let guard = token.on_cancel(|| unreachable!());
/// drop(guard);
/// token.cancel();
/// ```
#[must_use = "dropping the guard removes the hook; keep it with `let _guard = …`"]
#[derive(Debug)]
pub struct CancelHook {
    token: CancelToken,
    key: u64,
}

impl CancelHook {
    /// For a cancelled token: runs the hook, or waits for the thread that is running it. It does
    /// not wait if the hook itself made this call, because that would deadlock.
    fn run_or_wait(&self) {
        let panic = self.token.run_hook(self.key);
        let may_return = |state: &mut State| match state.listeners.get(&self.key) {
            Some(Listener::Running(runner)) => *runner == thread::current().id(),
            _ => true,
        };
        let shared = &self.token.0;
        drop(wait_until(&shared.changed, lock(&shared.state), Duration::MAX, may_return));
        unwind::resume_first(panic);
    }
}

impl Drop for CancelHook {
    fn drop(&mut self) {
        let mut state = lock(&self.token.0.state);
        let listener = state.listeners.get(&self.key);
        let is_hook = matches!(listener, Some(Listener::Hook(_) | Listener::Running(_)));
        if is_hook && self.token.is_cancelled() {
            drop(state);
            self.run_or_wait();
        } else {
            // Dropping a hook runs user code, so release the lock first.
            let unused = state.listeners.remove(&self.key);
            drop(state);
            drop(unused);
        }
    }
}
