//! A checkpoint's work, spread over the arrivals that follow it.
//!
//! Invariant: its result is a function of the [`Snapshot`] taken at its start, and takes effect at
//! a position that is fixed then. So the work in progress reaches no decision. A copy or a stored
//! matcher keeps only the snapshot, and does the work again.

use std::pin::Pin;
use std::sync::Arc;

use super::demand::{self, Demand, Evidence, Moment, Turn};
use super::effort::{Effort, Uncloned, run_slice};
use super::pricer::{Pricer, Stock};
use super::schedule;
use super::tuning::{AT_ONCE, LONGEST_DELAY, SLICE};
use crate::graph::{Books, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt;

pub(super) struct Snapshot<P: Pricer> {
    pub evidence: Evidence,
    pub basis: P::Basis,
    pub capacity: Arc<Supply>,
    pub free: Supply,
}

/// Buffers that pass from one checkpoint to the next, since a large one is slow to get or to free.
pub(super) type Workspace<P> = (demand::Buffers, <P as Pricer>::Buffers);

/// What a checkpoint has found.
pub(super) struct Renewal<P: Pricer> {
    /// Where its period starts, its arrivals, and their share of the stream.
    pub position: u64,
    pub length: u64,
    pub share: f64,
    pub trust: f64,
    pub turn: Turn,
    /// It holds the new prices.
    pub workspace: Workspace<P>,
}

#[derive(Clone)]
pub(super) struct Checkpoint<P: Pricer> {
    snapshot: Arc<Snapshot<P>>,
    /// The arrivals that are decided by the old prices.
    delay: u64,
    /// The steps for each of them.
    slice: u64,
    progress: Uncloned<Progress<P>>,
}

type Work<P> = Pin<Box<dyn Future<Output = Result<Box<Renewal<P>>>> + Send>>;

#[derive(Default)]
enum Progress<P: Pricer> {
    #[default]
    NotBegun,
    Running {
        work: Work<P>,
        slices: u64,
    },
    Done(Box<Renewal<P>>),
}

impl<P: Pricer> Snapshot<P> {
    fn steps(&self) -> u64 {
        (self.evidence.steps() + P::steps(&self.basis, &self.evidence)) as u64
    }

    /// All that a checkpoint does.
    async fn renew(
        self: Arc<Self>,
        mut workspace: Workspace<P>,
        mut effort: Effort,
    ) -> Result<Box<Renewal<P>>> {
        // Many small checkpoints add up to a long call.
        interrupt::check()?;
        let (Self { evidence, basis, capacity, free }, effort) = (&*self, &mut effort);
        let position = evidence.moment.position;
        let outlook = evidence.outlook(&mut workspace.0, effort).await?;
        let length = schedule::length(position as f64, &outlook, P::BUDGET, self.steps() as f64);
        let (confidence, share) = (outlook.confidence, length as f64 / outlook.extent.stream);
        P::renew(basis, outlook, Stock { capacity, free }, position, &mut workspace.1, effort)
            .await?;
        let turn = evidence.turn(confidence.doubt(), &mut workspace.0, effort).await?;
        Ok(Box::new(Renewal { position, length, share, trust: confidence.trust, turn, workspace }))
    }
}

impl<P: Pricer> Checkpoint<P> {
    pub fn new(snapshot: Snapshot<P>, workspace: Workspace<P>) -> Self {
        let (steps, Moment { stay, .. }) = (snapshot.steps(), snapshot.evidence.moment);
        let longest = (snapshot.evidence.extent().stream / LONGEST_DELAY).min(stay) as u64;
        let delay = if steps < AT_ONCE { 0 } else { (steps / SLICE).min(longest) };
        let (snapshot, slice) = (Arc::new(snapshot), steps / (delay + 1));
        let progress = Uncloned(Progress::beginning(&snapshot, slice, workspace));
        Self { snapshot, delay, slice, progress }
    }

    /// Does the work that is due by the arrival at `position`. An error only loses work.
    pub fn advance(&mut self, position: u64) -> Result<Option<Box<Renewal<P>>>> {
        let elapsed = position.saturating_sub(self.snapshot.evidence.moment.position);
        let is_over = elapsed >= self.delay;
        self.work_until(if is_over { u64::MAX } else { elapsed + 1 })?;
        match std::mem::take(&mut self.progress.0) {
            Progress::Done(renewal) if is_over => return Ok(Some(renewal)),
            progress => self.progress.0 = progress,
        }
        Ok(None)
    }

    fn work_until(&mut self, slices_due: u64) -> Result<()> {
        let mut progress = std::mem::take(&mut self.progress.0);
        if matches!(progress, Progress::NotBegun) {
            progress = Progress::beginning(&self.snapshot, self.slice, Default::default());
        }
        while let Progress::Running { work, slices } = &mut progress
            && *slices < slices_due
        {
            *slices += 1;
            if let Some(renewal) = run_slice(work.as_mut()) {
                progress = Progress::Done(renewal?);
            }
        }
        self.progress.0 = progress;
        Ok(())
    }

    /// About the steps that the arrivals up to `position` will take.
    pub fn steps_until(&self, position: u64) -> u64 {
        let due = position.saturating_sub(self.snapshot.evidence.moment.position).saturating_add(1);
        let done = match self.progress.0 {
            Progress::NotBegun => 0,
            Progress::Running { slices, .. } => slices,
            Progress::Done(_) => self.delay,
        };
        self.slice.saturating_mul(due.saturating_sub(done).max(1))
    }

    /// The history and the prices in the snapshot are those that the policy stores anyway.
    pub fn save(&self, scratch: &mut Record) {
        let Snapshot { evidence, capacity, free, .. } = &*self.snapshot;
        scratch.put_part("checkpoint", |part| {
            part.put_books(&Books { capacity: capacity.clone(), free: free.clone(), surplus: 0 });
            evidence.moment.save(part);
        });
    }

    /// Lends the history of `demand` again, if a checkpoint was under way.
    pub fn stored(
        scratch: &Record,
        demand: &mut Demand,
        pricer: &P,
        n_offline: usize,
    ) -> Result<Option<Self>> {
        if !scratch.has("checkpoint/position") {
            return Ok(None);
        }
        let part = scratch.part("checkpoint");
        let Books { capacity, free, .. } = part.books()?;
        ensure!(
            free.len() <= n_offline && demand.lies_within(free.len()),
            "the checkpoint has another offline side"
        );
        let evidence = demand.lend(Moment::stored(&part)?, &capacity);
        Ok(Some(Self::new(
            Snapshot { evidence, basis: pricer.basis(), capacity, free },
            Default::default(),
        )))
    }

    /// Catches up with the work of so many arrivals.
    pub fn catch_up(&mut self, arrivals: u64) -> Result<()> {
        self.work_until(arrivals)
    }
}

impl<P: Pricer> Progress<P> {
    fn beginning(snapshot: &Arc<Snapshot<P>>, slice: u64, workspace: Workspace<P>) -> Self {
        let effort = Effort::in_slices_of(slice as usize);
        Self::Running { work: Box::pin(snapshot.clone().renew(workspace, effort)), slices: 0 }
    }
}
