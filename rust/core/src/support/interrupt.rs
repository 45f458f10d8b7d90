//! Lets the caller stop long work. Loops poll a hook that is set for the current thread.

use std::cell::RefCell;
use std::rc::Rc;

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
