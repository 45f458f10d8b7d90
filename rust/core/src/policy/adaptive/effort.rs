//! Long work in slices. It is written as an `async fn` that tells an [`Effort`] what it does, and
//! each poll runs one slice. There is no executor, no thread and no clock.

use std::future::poll_fn;
use std::ops::Range;
use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};

use super::tuning::BLOCK;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::grow;

/// Counts work in *steps*, each about as long as reading an edge.
pub(super) struct Effort {
    slice: usize,
    /// Of the present slice.
    left: usize,
    pace: Pace,
}

impl Effort {
    /// The `first` slice may be longer than the `later` ones.
    pub fn in_slices(first: usize, later: usize) -> Self {
        Self { left: first.max(1), slice: later.max(1), pace: Pace::default() }
    }

    pub fn unbroken() -> Self {
        Self::in_slices(usize::MAX, usize::MAX)
    }

    /// Pauses once for each slice that these `steps` complete.
    pub async fn spend(&mut self, steps: usize) -> Result<()> {
        let mut owed = steps;
        poll_fn(|_| {
            if owed < self.left {
                self.left -= owed;
                return Poll::Ready(());
            }
            (owed, self.left) = (owed - self.left, self.slice);
            Poll::Pending
        })
        .await;
        self.pace.step(steps)
    }

    /// Hands `0..len` to `work`, block by block. An item is a step.
    pub async fn over(&mut self, len: usize, mut work: impl FnMut(Range<usize>)) -> Result<()> {
        for block in blocks(len) {
            work(block.clone());
            self.spend(block.len()).await?;
        }
        Ok(())
    }

    pub async fn each_index(&mut self, len: usize, mut work: impl FnMut(usize)) -> Result<()> {
        self.over(len, |block| block.for_each(&mut work)).await
    }

    pub async fn each<T>(&mut self, items: &[T], mut work: impl FnMut(&T)) -> Result<()> {
        self.over(items.len(), |block| items[block].iter().for_each(&mut work)).await
    }

    pub async fn zero<T: Clone + Default>(
        &mut self,
        buffer: &mut Vec<T>,
        len: usize,
    ) -> Result<()> {
        self.refill(buffer, len, |block| std::iter::repeat_n(T::default(), block.len())).await
    }

    /// Replaces the contents of `buffer` by the `items` of each block of `0..len`.
    pub async fn refill<T, I: Iterator<Item = T>>(
        &mut self,
        buffer: &mut Vec<T>,
        len: usize,
        mut items: impl FnMut(Range<usize>) -> I,
    ) -> Result<()> {
        buffer.clear();
        grow(buffer, len)?;
        self.over(len, |block| buffer.extend(items(block))).await
    }
}

pub(super) fn blocks(len: usize) -> impl Iterator<Item = Range<usize>> {
    (0..len).step_by(BLOCK).map(move |start| start..len.min(start + BLOCK))
}

/// Returns the result if this slice was the last.
pub(super) fn run_slice<T>(work: Pin<&mut (impl Future<Output = T> + ?Sized)>) -> Option<T> {
    match work.poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => Some(result),
        Poll::Pending => None,
    }
}

pub(super) fn run_to_end<T>(work: impl Future<Output = T>) -> T {
    let mut work = pin!(work);
    loop {
        if let Some(result) = run_slice(work.as_mut()) {
            return result;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn work_pauses_once_for_each_slice() {
        let mut effort = Effort::in_slices(3 * BLOCK, 3 * BLOCK);
        let mut work = pin!(effort.over(10 * BLOCK, |_| ()));
        assert_eq!((0..).find(|_| run_slice(work.as_mut()).is_some()), Some(3));
    }
}
