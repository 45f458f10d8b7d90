//! A checkpoint's work, spread over the arrivals that follow it.
//!
//! Invariant: its result is a function of the [`Task`], a snapshot taken at its start, and takes
//! effect at a position that depends on that alone. So the work in progress reaches no decision. A copy or a
//! stored matcher keeps only the snapshot, and does the work again.

use std::pin::Pin;
use std::sync::Arc;

use super::effort::{Effort, Uncloned, run_slice};
use crate::support::error::Result;

pub(super) trait Task: Send + Sync + 'static {
    /// Buffers that pass from one checkpoint to the next, since a large one is slow to get or to free.
    type Workspace: Default;
    type Output: Send;

    /// Of the arrival at which it begins.
    fn position(&self) -> u64;

    fn pacing(&self) -> Pacing;

    /// A result that is cheap to copy spares a quote from doing all the work again.
    fn copy(_: &Self::Output) -> Option<Self::Output> {
        None
    }

    fn run(
        self: Arc<Self>,
        workspace: Self::Workspace,
        effort: Effort,
    ) -> impl Future<Output = Result<Box<Self::Output>>> + Send;
}

#[derive(Clone, Copy)]
pub(super) struct Pacing {
    /// The arrivals that are decided by the old prices; or else as many as it has slices, less one.
    pub delay: Option<u64>,
    /// The steps for each of them.
    pub slice: u64,
}

pub(super) struct Spread<T: Task> {
    task: Arc<T>,
    pacing: Pacing,
    progress: Uncloned<Progress<T::Output>>,
}

impl<T: Task> Clone for Spread<T> {
    fn clone(&self) -> Self {
        let done =
            if let Progress::Done(output) = &self.progress.0 { T::copy(output) } else { None };
        let progress = Uncloned(done.map(Box::new).map(Progress::Done).unwrap_or_default());
        Self { task: self.task.clone(), progress, ..*self }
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
        let (pacing, task) = (task.pacing(), Arc::new(task));
        Self { progress: Uncloned(beginning(&task, pacing.slice, workspace)), task, pacing }
    }

    pub fn task(&self) -> &T {
        &self.task
    }

    /// Does the work that is due by the arrival at `position`, and returns whether that is decided
    /// by the new prices. An error only loses work.
    pub fn is_over(&mut self, position: u64) -> Result<bool> {
        let elapsed = position.saturating_sub(self.task.position());
        let is_due = self.pacing.delay.map(|delay| elapsed >= delay);
        self.work_until(if is_due == Some(true) { u64::MAX } else { elapsed + 1 })?;
        Ok(is_due.unwrap_or(matches!(self.progress.0, Progress::Done(_))))
    }

    /// As [`Spread::is_over`], with the result if it is.
    pub fn advance(&mut self, position: u64) -> Result<Option<Box<T::Output>>> {
        if self.is_over(position)?
            && let Progress::Done(output) = std::mem::take(&mut self.progress.0)
        {
            return Ok(Some(output));
        }
        Ok(None)
    }

    /// Catches up with the work of so many arrivals.
    pub fn work_until(&mut self, slices_due: u64) -> Result<()> {
        let mut progress = std::mem::take(&mut self.progress.0);
        if matches!(progress, Progress::NotBegun) {
            progress = beginning(&self.task, self.pacing.slice, Default::default());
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
            Progress::Done(_) => due,
        };
        self.pacing.slice.saturating_mul(due.saturating_sub(done).max(1))
    }
}
