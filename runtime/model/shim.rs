//! loom's primitives, with the parts of `std`'s interface that it lacks.

use std::ops::{Deref, DerefMut};
use std::sync::{LockResult, TryLockError, TryLockResult};
use std::time::Duration;

pub(crate) use loom::sync::atomic;

macro_rules! const_thread_local {
    ($(#[$attr:meta])* static $name:ident: $type:ty = const $value:block;) => {
        loom::thread_local!(static $name: $type = $value);
    };
}
pub(crate) use const_thread_local as thread_local;

#[derive(Default)]
pub(crate) struct Mutex<T>(loom::sync::Mutex<T>);

/// Also refers to its mutex, so that a wait that times out can unlock and lock the mutex.
pub(crate) struct MutexGuard<'a, T>(loom::sync::MutexGuard<'a, T>, &'a Mutex<T>);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(loom::sync::Mutex::new(value))
    }

    pub(crate) fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        Ok(MutexGuard(self.0.lock().unwrap(), self))
    }

    pub(crate) fn into_inner(self) -> LockResult<T> {
        self.0.into_inner()
    }

    pub(crate) fn try_lock(&self) -> TryLockResult<MutexGuard<'_, T>> {
        self.0.try_lock().map(|guard| MutexGuard(guard, self)).or(Err(TryLockError::WouldBlock))
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

#[derive(Default)]
pub(crate) struct Condvar(loom::sync::Condvar);

impl Condvar {
    pub(crate) fn new() -> Self {
        Self::default()
    }

    pub(crate) fn notify_one(&self) {
        self.0.notify_one();
    }

    pub(crate) fn notify_all(&self) {
        self.0.notify_all();
    }

    /// A timeout of an hour or more never passes, so loom reports a lost wake-up as a deadlock. A
    /// shorter timeout passes whenever loom next runs the thread.
    pub(crate) fn wait_timeout_while<'a, T>(
        &self,
        mut guard: MutexGuard<'a, T>,
        timeout: Duration,
        mut waiting: impl FnMut(&mut T) -> bool,
    ) -> LockResult<(MutexGuard<'a, T>, ())> {
        while waiting(&mut guard) {
            let MutexGuard(inner, mutex) = guard;
            if timeout < Duration::from_secs(3600) {
                drop(inner);
                guard = mutex.lock().unwrap();
                waiting(&mut guard);
                break;
            }
            guard = MutexGuard(self.0.wait(inner).unwrap(), mutex);
        }
        Ok((guard, ()))
    }
}

pub(crate) mod thread {
    use std::marker::PhantomData;
    use std::{io, mem};

    pub(crate) use loom::thread::{JoinHandle, ThreadId, current};

    /// Unlike `std`'s scope, this scope joins no thread, so the checks test the runtime's own
    /// joins.
    pub(crate) struct Scope<'scope, 'env: 'scope>(
        PhantomData<(&'scope mut &'scope (), &'env mut &'env ())>,
    );

    pub(crate) struct ScopedJoinHandle<'scope, T>(
        JoinHandle<()>,
        std::sync::mpsc::Receiver<T>,
        PhantomData<&'scope ()>,
    );

    impl<T> ScopedJoinHandle<'_, T> {
        pub(crate) fn join(self) -> std::thread::Result<T> {
            self.0.join().map(|()| self.1.try_recv().unwrap())
        }
    }

    pub(crate) fn scope<'env, T>(
        code: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> T,
    ) -> T {
        code(&Scope(PhantomData))
    }

    pub(crate) struct Builder(loom::thread::Builder);

    impl Builder {
        pub(crate) fn new() -> Self {
            Self(loom::thread::Builder::new().stack_size(1 << 15))
        }

        pub(crate) fn name(self, name: String) -> Self {
            Self(self.0.name(name))
        }

        pub(crate) fn stack_size(self, _: usize) -> Self {
            self
        }

        pub(crate) fn spawn(
            self,
            code: impl FnOnce() + Send + 'static,
        ) -> io::Result<JoinHandle<()>> {
            self.0.spawn(code)
        }

        #[allow(unsafe_code)]
        pub(crate) fn spawn_scoped<'scope, T: Send + 'scope>(
            self,
            _: &'scope Scope<'scope, '_>,
            code: impl FnOnce() -> T + Send + 'scope,
        ) -> io::Result<ScopedJoinHandle<'scope, T>> {
            type Code<'a> = Box<dyn FnOnce() + Send + 'a>;
            let (sender, result) = std::sync::mpsc::channel();
            let code: Code<'scope> = Box::new(move || sender.send(code()).ok().unwrap());
            // SAFETY: every caller joins the handle within `'scope`.
            let code = unsafe { mem::transmute::<Code<'scope>, Code<'static>>(code) };
            Ok(ScopedJoinHandle(self.spawn(code)?, result, PhantomData))
        }
    }
}
