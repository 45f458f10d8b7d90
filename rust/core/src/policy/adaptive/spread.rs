//! A checkpoint's work, spread over the arrivals that follow it.
//!
//! Invariant: its result is a function of the [`Task`], a snapshot taken at its start, and takes
//! effect at a position that is fixed then. So the work in progress reaches no decision. A copy or a
//! stored matcher keeps only the snapshot, and does the work again.

use std::pin::Pin;
use std::sync::Arc;

use super::effort::{Effort, Uncloned, run_slice};
use super::tuning::{AT_ONCE, SLICE};
use crate::support::error::Result;

pub(super) trait Task: Send + Sync + 'static {
    /// Buffers that pass from one checkpoint to the next, since a large one is slow to get or to free.
    type Workspace: Default;
    type Output: Send;

    /// Of the arrival at which it begins.
    fn position(&self) -> u64;

    /// About how many it takes.
    fn steps(&self) -> u64;

    /// The most arrivals that may be decided by the old prices.
    fn longest_delay(&self) -> f64;

    fn run(
        self: Arc<Self>,
        workspace: Self::Workspace,
        effort: Effort,
    ) -> impl Future<Output = Result<Box<Self::Output>>> + Send;
}

pub(super) struct Spread<T: Task> {
    task: Arc<T>,
    /// The arrivals that are decided by the old prices.
    delay: u64,
    /// The steps for each of them.
    slice: u64,
    progress: Uncloned<Progress<T::Output>>,
}

impl<T: Task> Clone for Spread<T> {
    fn clone(&self) -> Self {
        Self { task: self.task.clone(), progress: Uncloned::default(), ..*self }
    }
}

#[derive(Default)]
enum Progress<O> {
    #[default]
    NotBegun,
    Running {
        work: Pin<Box<dyn Future<Output = Result<Box<O>>> + Send>>,
        slices: u64,
    },
    Done(Box<O>),
}

fn beginning<T: Task>(task: &Arc<T>, slice: u64, workspace: T::Workspace) -> Progress<T::Output> {
    let effort = Effort::in_slices_of(slice as usize);
    Progress::Running { work: Box::pin(task.clone().run(workspace, effort)), slices: 0 }
}

impl<T: Task> Spread<T> {
    pub fn new(task: T, workspace: T::Workspace) -> Self {
        let (steps, longest) = (task.steps(), task.longest_delay() as u64);
        let delay = if steps < AT_ONCE { 0 } else { (steps / SLICE).min(longest) };
        let task = Arc::new(task);
        let slice = if delay == 0 { u64::MAX } else { steps / (delay + 1) };
        Self { progress: Uncloned(beginning(&task, slice, workspace)), task, delay, slice }
    }

    pub fn task(&self) -> &T {
        &self.task
    }

    /// Whether the arrival at `position` is decided by the new prices.
    pub fn is_over(&self, position: u64) -> bool {
        position.saturating_sub(self.task.position()) >= self.delay
    }

    /// Does the work that is due by the arrival at `position`. An error only loses work.
    pub fn advance(&mut self, position: u64) -> Result<Option<Box<T::Output>>> {
        let (elapsed, is_over) =
            (position.saturating_sub(self.task.position()), self.is_over(position));
        self.work_until(if is_over { u64::MAX } else { elapsed + 1 })?;
        match std::mem::take(&mut self.progress.0) {
            Progress::Done(output) if is_over => return Ok(Some(output)),
            progress => self.progress.0 = progress,
        }
        Ok(None)
    }

    /// Catches up with the work of so many arrivals.
    pub fn work_until(&mut self, slices_due: u64) -> Result<()> {
        let mut progress = std::mem::take(&mut self.progress.0);
        if matches!(progress, Progress::NotBegun) {
            progress = beginning(&self.task, self.slice, Default::default());
        }
        while let Progress::Running { work, slices } = &mut progress
            && *slices < slices_due
        {
            *slices += 1;
            if let Some(output) = run_slice(work.as_mut()) {
                progress = Progress::Done(output?);
            }
        }
        self.progress.0 = progress;
        Ok(())
    }

    /// About the steps that the arrivals up to `position` will take.
    pub fn steps_until(&self, position: u64) -> u64 {
        let due = position.saturating_sub(self.task.position()).saturating_add(1);
        let done = match self.progress.0 {
            Progress::NotBegun => 0,
            Progress::Running { slices, .. } => slices,
            Progress::Done(_) => self.delay,
        };
        self.slice.saturating_mul(due.saturating_sub(done).max(1))
    }
}
