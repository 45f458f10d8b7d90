//! A checkpoint for plain matching: from the demand to come to new prices.

use std::sync::Arc;

use super::demand::{self, Demand, Evidence, Moment, Turn};
use super::effort::Effort;
use super::pricer::{Pricer, Stock};
use super::schedule;
use super::spread::{Pacing, Spread, Task};
use super::tuning::{AT_ONCE, LONGEST_DELAY, SLICE};
use crate::graph::{Books, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt;

pub(super) type Checkpoint<P> = Spread<Snapshot<P>>;

pub(super) struct Snapshot<P: Pricer> {
    pub evidence: Evidence,
    pub basis: P::Basis,
    pub capacity: Arc<Supply>,
    pub free: Supply,
}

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

impl<P: Pricer> Snapshot<P> {
    fn steps(&self) -> u64 {
        (self.evidence.steps() + P::steps(&self.basis, &self.evidence)) as u64
    }
}

impl<P: Pricer> Task for Snapshot<P> {
    type Workspace = Workspace<P>;
    type Output = Renewal<P>;

    fn position(&self) -> u64 {
        self.evidence.moment.position
    }

    fn pacing(&self) -> Pacing {
        let (steps, stream) = (self.steps(), self.evidence.extent().stream);
        let longest = (stream / LONGEST_DELAY).min(self.evidence.moment.stay) as u64;
        let delay = if steps < AT_ONCE { 0 } else { (steps / SLICE).min(longest) };
        Pacing { delay: Some(delay), slice: steps / (delay + 1) }
    }

    async fn run(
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
    /// The history and the prices in the snapshot are those that the policy stores anyway.
    pub fn save(&self, scratch: &mut Record) {
        let Snapshot { evidence, capacity, free, .. } = self.task();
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
}
