//! A checkpoint's work, spread over the arrivals that follow it.
//!
//! Invariant: its result is a function of the [`Snapshot`] taken at its start, and takes effect at
//! a position that is fixed then. So the work in progress reaches no decision. A copy or a stored
//! matcher keeps only the snapshot, and does the work again.

use std::pin::Pin;
use std::sync::Arc;

use super::demand::{self, Demand, Evidence, Window};
use super::effort::{Effort, Uncloned, run_slice};
use super::period::Period;
use super::pricing::{self, Basis, Pricing};
use crate::graph::{Books, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};

/// Work of fewer steps than this, about a millisecond, is done at once.
const AT_ONCE: u64 = 1 << 20;
/// Otherwise an arrival does this many, or more if the costs would be late by over a
/// [`LONGEST_DELAY`]th of the stream.
const SLICE: u64 = 1 << 16;
const LONGEST_DELAY: u64 = 512;

struct Snapshot {
    evidence: Evidence,
    basis: Basis,
    free: Supply,
}

/// Buffers that pass from one checkpoint to the next, since a large one is slow to get or to free.
#[derive(Default)]
pub(super) struct Workspace {
    pub demand: demand::Buffers,
    pub pricing: pricing::Buffers,
}

/// What a checkpoint has found.
pub(super) struct Renewal {
    /// Where it started.
    pub position: u64,
    pub period: Period,
    pub trust: f64,
    /// If a new one opens.
    pub window: Option<Window>,
    /// It holds the new prices and costs.
    pub workspace: Workspace,
}

#[derive(Clone)]
pub(super) struct Checkpoint {
    snapshot: Arc<Snapshot>,
    /// The arrivals that are decided by the old costs.
    delay: u64,
    /// The steps for each of them.
    slice: u64,
    progress: Uncloned<Progress>,
}

#[derive(Default)]
enum Progress {
    #[default]
    NotBegun,
    Running {
        work: Pin<Box<dyn Future<Output = Result<Box<Renewal>>> + Send>>,
        slices: u64,
    },
    Done(Box<Renewal>),
}

impl Checkpoint {
    pub fn new(evidence: Evidence, basis: Basis, free: Supply, workspace: Workspace) -> Self {
        let steps = evidence.steps() + basis.steps(&evidence);
        let stream = evidence.position + evidence.remaining();
        let delay = if steps < AT_ONCE { 0 } else { (steps / SLICE).min(stream / LONGEST_DELAY) };
        let (snapshot, slice) = (Arc::new(Snapshot { evidence, basis, free }), steps / (delay + 1));
        let progress = Uncloned(Progress::beginning(&snapshot, slice, workspace));
        Self { snapshot, delay, slice, progress }
    }

    /// Does the work that is due by the arrival at `position`. An error only loses work.
    pub fn advance(&mut self, position: u64) -> Result<Option<Box<Renewal>>> {
        let elapsed = position.saturating_sub(self.snapshot.evidence.position);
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
            progress = Progress::beginning(&self.snapshot, self.slice, Workspace::default());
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
        let due = position.saturating_sub(self.snapshot.evidence.position).saturating_add(1);
        let done = match self.progress.0 {
            Progress::NotBegun => 0,
            Progress::Running { slices, .. } => slices,
            Progress::Done(_) => self.delay,
        };
        self.slice.saturating_mul(due.saturating_sub(done).max(1))
    }

    /// The history and the prices in the snapshot are those that the policy stores anyway.
    pub fn save(&self, record: &mut Record) {
        let Snapshot { evidence, basis, free } = &*self.snapshot;
        let books = Books { capacity: basis.capacity.clone(), free: free.clone(), released: 0 };
        record.put_part("checkpoint", |part| {
            part.put_books(&books);
            part.put("position", evidence.position);
            part.put("horizon", evidence.horizon);
            part.put("believed", u64::from(evidence.believed));
        });
    }

    pub fn is_in(record: &Record) -> bool {
        record.has("checkpoint/position")
    }

    /// Lends the history of `demand` again, and catches up with the work.
    pub fn stored(
        record: &Record,
        demand: &mut Demand,
        pricing: &Pricing,
        on_plan: bool,
    ) -> Result<Option<Self>> {
        if !Self::is_in(record) {
            return Ok(None);
        }
        let part = record.part("checkpoint");
        let Books { capacity, free, .. } = part.books()?;
        ensure!(
            free.len() <= pricing.capacity().len() && demand.lies_within(free.len()),
            "the checkpoint has another offline side"
        );
        let (position, believed) = (part.count("position")?, part.integer("believed")? != 0);
        let mut evidence = demand.lend(position, believed, &capacity);
        evidence.horizon = part.count("horizon")?;
        let elapsed = demand.restore_late(record, on_plan)?;
        let mut basis = pricing.basis();
        basis.capacity = capacity;
        let mut checkpoint = Self::new(evidence, basis, free, Workspace::default());
        checkpoint.work_until(elapsed)?;
        Ok(Some(checkpoint))
    }
}

impl Progress {
    fn beginning(snapshot: &Arc<Snapshot>, slice: u64, workspace: Workspace) -> Self {
        let effort = Effort::in_slices_of(slice as usize);
        Self::Running { work: Box::pin(renew(snapshot.clone(), workspace, effort)), slices: 0 }
    }
}

/// All that a checkpoint does.
async fn renew(
    snapshot: Arc<Snapshot>,
    mut workspace: Workspace,
    mut effort: Effort,
) -> Result<Box<Renewal>> {
    let (Snapshot { evidence, basis, free }, effort) = (&*snapshot, &mut effort);
    let position = evidence.position;
    let outlook = evidence.outlook(free, &mut workspace.demand, effort).await?;
    basis.renew(&outlook, free, position, &mut workspace.pricing, effort).await?;
    let period = Period::starting(position, &outlook);
    let (trust, drift) = (outlook.confidence.trust, outlook.drift);
    let window = evidence.next_window(drift, &mut workspace.demand, effort).await?;
    Ok(Box::new(Renewal { position, period, trust, window, workspace }))
}
