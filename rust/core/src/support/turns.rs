//! Values that threads use in turn, with no wait that could never end.

use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU32, AtomicUsize};
use std::sync::{Mutex, MutexGuard, OnceLock, TryLockError};
use std::time::Duration;

use super::error::{Error, Result};
use super::interrupt;

const NOBODY: usize = 0;

/// Differs between any two living threads.
#[inline]
fn this_thread() -> usize {
    thread_local!(static MARK: u8 = const { 0 });
    MARK.with(|mark| std::ptr::from_ref(mark).addr())
}

/// A mutex that knows who has it. Long work calls back into the caller's code, as a signal handler
/// or a policy, and that code may ask for the same value.
#[derive(Default)]
pub struct Shared<T> {
    value: Mutex<T>,
    holder: AtomicUsize,
    /// That of the holder. 0 after a quick turn, which is not worth asking the system.
    process: AtomicU32,
}

pub struct Turn<'a, T> {
    value: MutexGuard<'a, T>,
    holder: &'a AtomicUsize,
}

impl<T> Shared<T> {
    pub fn new(value: T) -> Self {
        Self { value: Mutex::new(value), holder: NOBODY.into(), process: 0.into() }
    }

    /// For work that is too short to be forked in. `None` if the value is in use.
    #[inline]
    pub fn quick_turn(&self) -> Option<Turn<'_, T>> {
        self.try_turn(0)
    }

    #[inline]
    fn try_turn(&self, process: u32) -> Option<Turn<'_, T>> {
        let value = match self.value.try_lock() {
            Ok(value) => value,
            Err(TryLockError::Poisoned(value)) => value.into_inner(),
            Err(TryLockError::WouldBlock) => return None,
        };
        self.process.store(process, Relaxed);
        self.holder.store(this_thread(), Release);
        Some(Turn { value, holder: &self.holder })
    }

    /// Polls the interrupt hook while another thread has it.
    pub fn turn(&self) -> Result<Turn<'_, T>> {
        let process = std::process::id();
        loop {
            if let Some(turn) = self.try_turn(process) {
                return Ok(turn);
            }
            match self.holder.load(Acquire) {
                NOBODY => {}
                holder if holder == this_thread() => return Err(Error::Reentered),
                _ if ![0, process].contains(&self.process.load(Relaxed)) => {
                    return Err(Error::Forked);
                }
                _ => interrupt::check()?,
            }
            std::thread::sleep(Duration::from_micros(50));
        }
    }
}

impl<T> Drop for Turn<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.holder.store(NOBODY, Relaxed);
    }
}

impl<T> Deref for Turn<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

impl<T> DerefMut for Turn<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.value
    }
}

/// A value computed once, on first use. An interrupted computation leaves it empty.
pub(crate) struct Lazy<T> {
    value: OnceLock<T>,
    computing: Shared<()>,
}

impl<T> Default for Lazy<T> {
    fn default() -> Self {
        Self { value: OnceLock::new(), computing: Shared::default() }
    }
}

impl<T> Lazy<T> {
    pub fn get(&self) -> Option<&T> {
        self.value.get()
    }

    pub fn get_or_compute(&self, compute: impl FnOnce() -> Result<T>) -> Result<&T> {
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let _turn = match self.computing.turn() {
            // The computation was left behind in the parent process, so start again.
            Err(Error::Forked) => None,
            turn => Some(turn?),
        };
        if let Some(value) = self.value.get() {
            return Ok(value);
        }
        let value = compute()?;
        Ok(self.value.get_or_init(|| value))
    }
}
