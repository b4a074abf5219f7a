//! Registers hooks and other listeners on a token, and runs the hooks when the token is cancelled.

use std::mem;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use super::current;
use super::node::{Hook, HookStatus, Listener, Node, State};
use super::reason::{Cancelled, Cause};
use super::tree::{self, PendingHook};
use crate::sync::{lock, thread};
use crate::unwind::{self, Payload};

/// Adds a hook to `node`. If `node` is already cancelled, the hook runs before this function
/// returns.
pub(super) fn register(node: &Arc<Node>, code: Box<dyn FnOnce() + Send>) -> CancelHook {
    let status = HookStatus::InUseBy(thread::current().id());
    let mut state = lock(&node.state);
    let number = node.hook_count.fetch_add(1, Relaxed);
    let guard = listen(node, &mut state, Listener::Hook(Hook { code, number, status }));
    drop(state);
    if node.is_cancelled() {
        guard.run_or_wait();
    }
    guard
}

/// Adds `listener` to `node`, until the guard is dropped. The caller holds the lock of `state`.
pub(super) fn listen(node: &Arc<Node>, state: &mut State, listener: Listener) -> CancelHook {
    let key = state.next_key;
    state.next_key += 1;
    state.listeners.insert(key, listener);
    CancelHook { node: Arc::clone(node), key }
}

/// Runs `task`, and then marks the hooks that it has left on `node` as `LeftBehind`.
#[inline]
pub(super) fn track<T>(node: &Node, task: impl FnOnce() -> T) -> T {
    let first_number = node.hook_count.load(Relaxed);
    let value = task();
    if node.hook_count.load(Relaxed) != first_number {
        leave_behind(node, first_number);
    }
    value
}

#[cold]
fn leave_behind(node: &Node, first_number: usize) {
    let own = HookStatus::InUseBy(thread::current().id());
    for listener in lock(&node.state).listeners.values_mut().rev() {
        let Listener::Hook(hook) = listener else { continue };
        if hook.number < first_number {
            break;
        }
        if hook.status == own {
            hook.status = HookStatus::LeftBehind;
        }
    }
}

/// Cancels `root` and all its descendants, and then runs their hooks.
///
/// The hooks run last so that a slow hook does not delay a sleeping thread, and so that a task
/// which a hook interrupts can already see the reason.
pub(super) fn cancel(root: &Arc<Node>, reason: Cancelled, cause: Cause) {
    let mut panics = Vec::new();
    for PendingHook { node, key } in tree::mark(root, reason, cause) {
        panics.extend(run(&node, key));
    }
    unwind::resume_first(panics);
}

/// Runs a hook, unless another thread has claimed it. If the hook panics and the token belongs to
/// no running block, returns the panic.
fn run(node: &Arc<Node>, key: u64) -> Option<Payload> {
    let hook = claim(node, key)?;
    let mut unkept = None;
    if let Err(payload) = unwind::catch(|| current::set_during(Some(node), hook.code)) {
        // Store the panic before the hook is removed. Removing the hook lets the guard's `drop`
        // return, and the block could then end without seeing the panic.
        unkept = node.keep_panic(payload);
        cancel(node, Cancelled::SiblingFailed, Cause::PANIC);
    }
    lock(&node.state).listeners.remove(&key);
    node.changed.notify_all();
    unkept
}

/// Takes a hook that no thread has claimed, and records that this thread is running it.
fn claim(node: &Node, key: u64) -> Option<Hook> {
    let mut state = lock(&node.state);
    let listener = state.listeners.get_mut(&key)?;
    match mem::replace(listener, Listener::Running(thread::current().id())) {
        Listener::Hook(hook) => Some(hook),
        other => {
            *listener = other;
            None
        }
    }
}

/// A guard that keeps an [`on_cancel`](crate::CancelToken::on_cancel) hook registered until the
/// guard is dropped.
///
/// If the token is not cancelled, dropping the guard removes the hook. If the token is cancelled,
/// dropping the guard runs the hook or waits for it to finish, which can
/// [deadlock](crate::CancelToken#deadlocks) if the hook takes a lock. In both cases, the hook is not
/// running afterwards and will never start. A hook may drop its own guard.
///
/// If [the block succeeded early](crate::on_cancel#returning-the-guard) after the hook's task had
/// ended, dropping the guard only removes the hook.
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
    node: Arc<Node>,
    key: u64,
}

impl CancelHook {
    /// For a cancelled token: runs the hook, or waits for the thread that is running it. It does
    /// not wait if the hook itself made this call, because that would deadlock.
    fn run_or_wait(&self) {
        let panic = run(&self.node, self.key);
        self.node.wait(Duration::MAX, |state| match state.listeners.get(&self.key) {
            Some(Listener::Running(runner)) => *runner == thread::current().id(),
            _ => true,
        });
        unwind::resume_first(panic);
    }
}

impl Drop for CancelHook {
    fn drop(&mut self) {
        let mut state = lock(&self.node.state);
        let may_run = match state.listeners.get(&self.key) {
            Some(Listener::Hook(hook)) => hook.status != HookStatus::Spared,
            Some(Listener::Running(_)) => true,
            _ => false,
        };
        if may_run && self.node.is_cancelled() {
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
