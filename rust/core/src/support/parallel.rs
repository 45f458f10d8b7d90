//! Work on several cores, which the calling thread can interrupt.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rayon::prelude::*;

use crate::support::error::{Result, invalid};
use crate::support::interrupt;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

pub(crate) fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Applies `work` to each item on up to `threads` threads. Meanwhile the calling thread polls its
/// interrupt hook, and tells `progress` how many items are done. With one thread, that is the
/// calling thread: the caller's own code may be bound to it. `work` may itself call this.
pub(crate) fn map<T: Sync, U: Send>(
    items: &[T],
    threads: usize,
    work: impl Fn(&T) -> Result<U> + Sync,
    mut progress: impl FnMut(usize) -> Result<()>,
) -> Result<Vec<U>> {
    if threads == 1 {
        return map_here(items, work, progress);
    }
    // A pool of our own: the global one would be dead in a forked process.
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.min(items.len()).max(1)).build();
    let cannot_start = |error: &dyn Display| invalid!("cannot start {threads} threads: {error}");
    let pool = pool.map_err(|error| cannot_start(&error))?;
    let (stop, done) = (Arc::new(AtomicBool::new(false)), AtomicUsize::new(0));
    let run_one = |item: &T| {
        let stop = stop.clone();
        let hook =
            move || if stop.load(Ordering::Relaxed) { Err(invalid!("stopped")) } else { Ok(()) };
        let output = interrupt::watching(hook, || interrupt::check().and_then(|()| work(item)));
        done.fetch_add(1, Ordering::Relaxed);
        output
    };
    let (sender, receiver) = channel();
    let run_all = move || {
        let outputs = pool.install(|| items.par_iter().with_max_len(1).map(run_one).collect());
        // The receiver is gone only after an interrupt.
        let _ = sender.send(outputs);
    };
    // Not a scope of Rayon's. If the caller is itself at work on an item, it would take up others
    // while it waits there, and they may need the very value that it is computing.
    std::thread::scope(|scope| {
        let started = std::thread::Builder::new().spawn_scoped(scope, run_all);
        started.map_err(|error| cannot_start(&error))?;
        loop {
            let polled = match receiver.recv_timeout(POLL_INTERVAL) {
                Ok(outputs) => return outputs,
                Err(RecvTimeoutError::Disconnected) => Err(invalid!("a thread failed")),
                Err(RecvTimeoutError::Timeout) => {
                    interrupt::check().and_then(|()| progress(done.load(Ordering::Relaxed)))
                }
            };
            polled.inspect_err(|_| stop.store(true, Ordering::Relaxed))?;
        }
    })
}

/// [`map`] for items that the `work` takes over, such as borrowed pieces of an array to write to.
pub(crate) fn map_owned<T: Send, U: Send>(
    items: impl IntoIterator<Item = T>,
    threads: usize,
    work: impl Fn(T) -> Result<U> + Sync,
) -> Result<Vec<U>> {
    if threads == 1 {
        return items.into_iter().map(work).collect();
    }
    let items: Vec<_> = items.into_iter().map(|item| Mutex::new(Some(item))).collect();
    let take = |item: &Mutex<Option<T>>| item.lock().ok().and_then(|mut item| item.take());
    let work = |item: &_| work(take(item).expect("each item is taken once"));
    // Many short calls in a row would otherwise never poll.
    interrupt::check()?;
    map(&items, threads, work, |_| Ok(()))
}

fn map_here<T, U>(
    items: &[T],
    work: impl Fn(&T) -> Result<U>,
    mut progress: impl FnMut(usize) -> Result<()>,
) -> Result<Vec<U>> {
    let (mut outputs, mut polled) = (Vec::with_capacity(items.len()), Instant::now());
    for item in items {
        if polled.elapsed() >= POLL_INTERVAL {
            interrupt::check().and_then(|()| progress(outputs.len()))?;
            polled = Instant::now();
        }
        outputs.push(work(item)?);
    }
    Ok(outputs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::turns::Lazy;

    #[test]
    fn items_may_share_a_value_that_is_computed_in_parallel() {
        for _ in 0..200 {
            let shared: [Lazy<Vec<u32>>; 8] = Default::default();
            let compute = || map(&[1, 2], 2, |&item| Ok(item), |_| Ok(()));
            let work = |&i: &usize| Ok(shared[i / 8].get_or_compute(compute)?.len());
            assert_eq!(map(&Vec::from_iter(0..64), 3, work, |_| Ok(())).unwrap(), [2; 64]);
        }
    }
}
