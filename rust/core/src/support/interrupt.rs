//! Lets the caller stop long work. Loops poll a hook that is set for the current thread.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::{Mutex, MutexGuard, OnceLock, TryLockError};
use std::time::Duration;

use crate::support::error::Result;

type Hook = Rc<dyn Fn() -> Result<()>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
}

/// Runs `work`, which ends early with the first error that `hook` returns.
pub fn watching<T>(hook: impl Fn() -> Result<()> + 'static, work: impl FnOnce() -> T) -> T {
    struct Restore(Option<Hook>);
    impl Drop for Restore {
        fn drop(&mut self) {
            HOOK.set(self.0.take());
        }
    }
    let _outer = Restore(HOOK.replace(Some(Rc::new(hook))));
    work()
}

/// Runs `work` to its end, whatever hook is set.
pub(crate) fn unwatched<T>(work: impl FnOnce() -> T) -> T {
    watching(|| Ok(()), work)
}

/// Polls this thread's hook.
#[cold]
pub fn check() -> Result<()> {
    HOOK.with_borrow(Clone::clone).map_or(Ok(()), |hook| hook())
}

/// Locks `mutex`, polling the hook while another thread has it.
pub fn lock<T>(mutex: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    loop {
        match mutex.try_lock() {
            Ok(guard) => return Ok(guard),
            Err(TryLockError::Poisoned(guard)) => return Ok(guard.into_inner()),
            Err(TryLockError::WouldBlock) => check()?,
        }
        std::thread::sleep(Duration::from_micros(50));
    }
}

/// Polls once for every few milliseconds of work, counted in edges or similar steps.
#[derive(Default)]
pub(crate) struct Pace(usize);

impl Pace {
    #[inline]
    pub fn step(&mut self, work: usize) -> Result<()> {
        self.0 += work + 1;
        if self.0 < 1 << 18 {
            return Ok(());
        }
        self.0 = 0;
        check()
    }
}

/// A value computed once, on first use. An interrupted computation leaves it empty.
pub(crate) struct Lazy<T> {
    value: OnceLock<T>,
    computing: Mutex<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), computing: Mutex::new(()) }
    }
}

impl<T> Lazy<T> {
    pub fn get_or_compute(&self, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let _turn = lock(&self.computing)?;
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let value = compute()?;
        Ok(self.value.get_or_init(|| value))
    }
}
