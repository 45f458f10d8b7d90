//! Lets the caller stop long work, and follow it. Loops poll a hook that is set for the current
//! thread.

use std::cell::RefCell;
use std::rc::Rc;
use std::thread::LocalKey;

use crate::support::error::Result;

type Hook = Rc<dyn Fn() -> Result<()>>;
type Listener = Rc<dyn Fn(f64) -> Result<()>>;

thread_local! {
    static HOOK: RefCell<Option<Hook>> = const { RefCell::new(None) };
    static LISTENER: RefCell<Option<Listener>> = const { RefCell::new(None) };
}

/// Runs `work`, which ends early with the first error that `hook` returns.
pub fn watching<T>(hook: impl Fn() -> Result<()> + 'static, work: impl FnOnce() -> T) -> T {
    with_set(&HOOK, Rc::new(hook), work)
}

/// Runs `work`, and tells `listener` what share of it is done, if it is of a kind that knows.
pub fn following<T>(listener: impl Fn(f64) -> Result<()> + 'static, work: impl FnOnce() -> T) -> T {
    with_set(&LISTENER, Rc::new(listener), work)
}

type Slot<V> = &'static LocalKey<RefCell<Option<V>>>;

fn with_set<V, T>(slot: Slot<V>, value: V, work: impl FnOnce() -> T) -> T {
    struct Restore<V: 'static>(Slot<V>, Option<V>);
    impl<V> Drop for Restore<V> {
        fn drop(&mut self) {
            self.0.set(self.1.take());
        }
    }
    let _outer = Restore(slot, slot.replace(Some(value)));
    work()
}

/// Tells this thread's listener that about this `share` of the work is done.
pub(crate) fn report(share: f64) -> Result<()> {
    LISTENER.with_borrow(Clone::clone).map_or(Ok(()), |listener| listener(share))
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
