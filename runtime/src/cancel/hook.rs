//! What listens to a token, and the guard that keeps it listening.

use std::time::Duration;
use std::{mem, panic};

use super::{CancelToken, token::State, with_token};
use crate::sync::thread::{self, ThreadId};
use crate::sync::{lock, wait_until};
use crate::unwind::{self, Payload};

/// A hook is claimed by turning it into `Running` under the token's lock, so only one
/// thread runs it. That thread removes it afterwards.
pub(super) enum Listener {
    Child(CancelToken),
    Hook(Box<dyn FnOnce() + Send>),
    Running(ThreadId),
}

impl CancelToken {
    /// Runs `hook` once if the token is cancelled before the guard is dropped; at
    /// once if it is cancelled already. This is how to interrupt a blocked call:
    /// shut the socket, kill the child.
    ///
    /// The hook runs with this token current, on the thread that cancels, or on the
    /// one that drops the guard if that gets to it first. Hooks take turns, so keep
    /// them short. If one panics on the token of a running block, the panic resumes
    /// after that block's join.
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
            guard.settle();
        }
        guard
    }

    /// Cancels the new token `child` along with this one, while the guard lives.
    pub(crate) fn adopt(&self, child: &Self) -> CancelHook {
        let guard = self.listen(Listener::Child(child.clone()));
        if let Err(reason) = self.checkpoint() {
            child.raise(reason, false);
        }
        guard
    }

    fn listen(&self, listener: Listener) -> CancelHook {
        let mut state = lock(&self.0.state);
        let key = state.next_key;
        state.next_key += 1;
        state.listeners.insert(key, listener);
        CancelHook { token: self.clone(), key }
    }

    /// Runs a hook unless another thread has claimed it. Returns its panic, if the
    /// token has no owner to take that.
    pub(super) fn run_hook(&self, key: u64) -> Option<Payload> {
        let mut state = lock(&self.0.state);
        let Some(listener @ Listener::Hook(_)) = state.listeners.get_mut(&key) else { return None };
        let running = Listener::Running(thread::current().id());
        let Listener::Hook(hook) = mem::replace(listener, running) else { unreachable!() };
        drop(state);
        // Passed on before the guard is released, so that the owner cannot leave first.
        let panic = unwind::catch(|| with_token(Some(self), hook)).err().and_then(|payload| {
            let state = lock(&self.0.state);
            let Some(owner) = &state.owner else { return Some(payload) };
            let loser = owner.keep_panic(payload);
            drop(state);
            loser.into_iter().for_each(unwind::discard);
            None
        });
        lock(&self.0.state).listeners.remove(&key);
        self.0.changed.notify_all();
        panic
    }
}

/// Keeps a hook of [`on_cancel`](CancelToken::on_cancel) registered.
///
/// Once the guard is dropped, the hook is not running and never will. So if the
/// token is cancelled, dropping waits for the hook: do not hold a lock that it
/// needs. A hook may drop its own guard.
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
    /// Sees to it that the hook of a cancelled token has run, unless this very call
    /// comes from the hook.
    fn settle(&self) {
        let panic = self.token.run_hook(self.key);
        let is_settled = |state: &State| match state.listeners.get(&self.key) {
            Some(Listener::Running(runner)) => *runner == thread::current().id(),
            _ => true,
        };
        let shared = &self.token.0;
        drop(wait_until(&shared.changed, lock(&shared.state), Duration::MAX, is_settled));
        match panic {
            Some(payload) if std::thread::panicking() => unwind::discard(payload),
            Some(payload) => panic::resume_unwind(payload),
            None => {}
        }
    }
}

impl Drop for CancelHook {
    fn drop(&mut self) {
        let mut state = lock(&self.token.0.state);
        let is_child = matches!(state.listeners.get(&self.key), Some(Listener::Child(_)));
        if self.token.is_cancelled() && !is_child {
            drop(state);
            self.settle();
        } else {
            // Dropping a hook runs user code, so the lock goes first.
            let unused = state.listeners.remove(&self.key);
            drop((state, unused));
        }
    }
}
