//! A checkpoint: from the arrivals and the books to new prices. Its work is spread over the
//! arrivals that follow it, which meanwhile use the old prices.
//!
//! Invariant: its result is a function of the [`Snapshot`] that is taken at its start, and takes
//! effect at a position that depends on that alone. So the work in progress reaches no decision. A
//! copy or a stored matcher keeps only the snapshot, and does the work again.

use std::pin::Pin;
use std::sync::Arc;

use super::demand::profile::Uniform;
use super::demand::{Counts, Evidence};
use super::effort::{Effort, run_slice};
use super::prices::{Basis, Cells, Period, Renewed, Stock, Table, renewed_cells};
use super::tuning::{FIRST_SLICE, LONGEST_DELAY, SLICE};
use crate::support::error::Result;
use crate::support::interrupt;

pub(super) struct Snapshot {
    pub evidence: Evidence,
    pub stock: Stock,
    /// The old prices, in both their forms.
    pub basis: Basis,
    pub table: Arc<Table>,
}

#[derive(Clone)]
pub(super) enum NewPrices {
    Beliefs(Renewed),
    Cells(Cells),
}

/// What a checkpoint has found.
#[derive(Clone)]
pub(super) struct Renewal {
    pub prices: NewPrices,
    pub period: Period,
    pub counts: Arc<Counts>,
    /// The share of the demand that came from the forecast.
    pub trust: f64,
    /// The real weights over the forecast's.
    pub scale: f64,
    /// The arrivals that are worth remembering.
    pub memory: f64,
    pub uniform: Option<Uniform>,
}

impl Snapshot {
    pub async fn run(self: Arc<Self>, mut effort: Effort) -> Result<Box<Renewal>> {
        // Many small checkpoints add up to a long call.
        interrupt::check()?;
        let outlook = self.evidence.outlook(&mut effort).await?;
        let (prices, period, trust) = if let Some(uniform) = outlook.uniform {
            let (new, period) =
                self.basis.renewed(&outlook, uniform, &self.stock, &mut effort).await?;
            (NewPrices::Beliefs(new), period, outlook.mix.trust)
        } else {
            let sampler = outlook.sampler();
            let (table, held, period) =
                renewed_cells(&self.table, &outlook, &sampler, &self.stock, &mut effort).await?;
            let trust = sampler.forecast_share();
            (NewPrices::Cells(Cells { table: Arc::new(table), held }), period, trust)
        };
        let (counts, scale, memory) = (outlook.counts.clone(), outlook.scale(), outlook.memory);
        Ok(Box::new(Renewal {
            prices,
            period,
            counts,
            trust,
            scale,
            memory,
            uniform: outlook.uniform,
        }))
    }

    /// The steps for each later arrival: enough that the prices are late by only a small part of
    /// the stream.
    fn slice(&self) -> u64 {
        let moment = &self.evidence.moment;
        let stream = moment.position as f64 + moment.prospect.remaining;
        let steps = if self.table.is_empty() { 4 } else { 32 } * self.evidence.n_edges();
        let wanted = (steps as f64 / (stream * LONGEST_DELAY).max(4.0)) as u64;
        if self.table.is_empty() { wanted.max(SLICE) } else { wanted.clamp(SLICE, FIRST_SLICE) }
    }
}

pub(super) struct Checkpoint {
    pub snapshot: Arc<Snapshot>,
    progress: Progress,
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

impl Clone for Checkpoint {
    fn clone(&self) -> Self {
        let progress = match &self.progress {
            Progress::Done(renewal) => Progress::Done(renewal.clone()),
            _ => Progress::NotBegun,
        };
        Self { snapshot: self.snapshot.clone(), progress }
    }
}

impl Checkpoint {
    pub fn new(snapshot: Snapshot) -> Self {
        Self { snapshot: Arc::new(snapshot), progress: Progress::NotBegun }
    }

    /// Of the arrival at which it began.
    pub fn position(&self) -> u64 {
        self.snapshot.evidence.moment.position
    }

    /// Does the work that is due by the arrival at `position`, and returns whether that is decided
    /// by the new prices. An error only loses work.
    pub fn is_over(&mut self, position: u64) -> Result<bool> {
        let slices_due = position.saturating_sub(self.position()).saturating_add(1);
        let mut progress = std::mem::take(&mut self.progress);
        if matches!(progress, Progress::NotBegun) {
            let slice = self.snapshot.slice();
            let effort = Effort::in_slices(slice.max(FIRST_SLICE) as usize, slice as usize);
            progress =
                Progress::Running { work: Box::pin(self.snapshot.clone().run(effort)), slices: 0 };
        }
        while let Progress::Running { work, slices } = &mut progress
            && *slices < slices_due
        {
            *slices += 1;
            if let Some(renewal) = run_slice(work.as_mut()) {
                progress = Progress::Done(renewal?);
            }
        }
        self.progress = progress;
        Ok(matches!(self.progress, Progress::Done(_)))
    }

    /// As [`Checkpoint::is_over`], with the result if it is.
    pub fn advance(&mut self, position: u64) -> Result<Option<Box<Renewal>>> {
        if self.is_over(position)?
            && let Progress::Done(renewal) = std::mem::take(&mut self.progress)
        {
            return Ok(Some(renewal));
        }
        Ok(None)
    }

    /// About the steps that the arrivals up to `position` will take.
    pub fn steps_until(&self, position: u64) -> u64 {
        let due = position.saturating_sub(self.position()).saturating_add(1);
        let (first, done) = match self.progress {
            Progress::NotBegun => (FIRST_SLICE, 0),
            Progress::Running { slices, .. } => (0, slices),
            Progress::Done(_) => (0, due),
        };
        self.snapshot.slice().saturating_mul(due.saturating_sub(done).max(1)).saturating_add(first)
    }
}
