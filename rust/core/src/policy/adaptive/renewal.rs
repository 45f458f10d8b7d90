//! Step 2 of an arrival: beginning a checkpoint, and taking in what it has found.

use std::sync::Arc;

use super::checkpoint::{Checkpoint, NewPrices, Renewal, Snapshot};
use super::demand::Evidence;
use super::effort::{Effort, run_to_end};
use super::prices::Stock;
use super::tuning::MENDED_EDGES;
use super::{Adaptive, Method, units_out};
use crate::graph::Supply;
use crate::policy::{Arrival, Envelope, Setting};
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::time::Tick;

impl Adaptive {
    #[inline(always)]
    pub(super) fn is_due(&self, arrival: Arrival, on_plan: bool) -> bool {
        let needs_prices = !on_plan
            || self.schedule.has_changed
            || self.plan.as_ref().is_some_and(|plan| plan.leaves_choice());
        let is_due = self.schedule.is_due(arrival) || self.demand.is_crowded(self.n_offline);
        (needs_prices && is_due && self.checkpoint.is_none())
            || self.demand.is_new_clock(arrival) && needs_prices
    }

    /// Invariant: off the plan, the prices are those of the present period, or its checkpoint is
    /// under way. After an error, it can be taken again with the same result. Returns whether they
    /// are new.
    #[inline(never)]
    pub(super) fn renew_prices(&mut self, arrival: Arrival, free: &Supply) -> Result<bool> {
        if self.demand.is_new_clock(arrival) {
            self.demand.change_clock(arrival);
            self.cells = self.cells.take().map(|_| Default::default());
            self.checkpoint = None;
        }
        let checkpoint = match self.checkpoint.take() {
            Some(checkpoint) => checkpoint,
            None => self.begin_checkpoint(arrival, free)?,
        };
        let (begun_at, moment) = (checkpoint.position(), checkpoint.snapshot.evidence.moment);
        let Some(renewal) = self.checkpoint.insert(checkpoint).advance(arrival.position)? else {
            return Ok(false);
        };
        let period = renewal.period;
        let by_share = || self.demand.volume.time_after(arrival.at?, period.share?);
        let end_time = period.end_time.filter(|_| arrival.at.is_some()).or_else(by_share);
        self.schedule.set(begun_at, period.arrivals, end_time);
        self.schedule.rest_at(arrival.position);
        self.checkpoint = None;
        self.story.trust = renewal.trust;
        if let Some(roll) = self.plan.as_mut().and_then(|plan| plan.roll.as_mut()) {
            roll.expected = (begun_at + 1) as f64 + moment.prospect.remaining;
        }
        (self.story.scale, self.story.pace) = (renewal.scale, moment.prospect.pace);
        self.demand.adopt(renewal.counts.clone(), renewal.scale, renewal.memory, renewal.uniform);
        self.adopt_prices(*renewal);
        Ok(true)
    }

    fn adopt_prices(&mut self, renewal: Renewal) {
        match renewal.prices {
            NewPrices::Beliefs(new) => {
                self.beliefs.adopt(new, self.n_offline);
                (self.cells, self.story.method) = (None, Method::Counts);
            }
            NewPrices::Cells(mut cells) => {
                self.late.iter().for_each(|&hold| cells.enter(hold));
                self.story.method =
                    if cells.table.sizes.are_mixed() { Method::Packing } else { Method::Prices };
                self.cells = Some(cells);
            }
        }
        self.late.clear();
    }

    fn begin_checkpoint(&mut self, arrival: Arrival, free: &Supply) -> Result<Checkpoint> {
        let believes = self.uses_forecast();
        // Mending cannot be spread. Off the plan its holds only break near ties, which is not worth
        // a long call.
        let is_wanted = self.story.left_plan_at.is_none() || self.demand.n_edges() < MENDED_EDGES;
        if let Some(plan) =
            self.plan.as_mut().filter(|_| believes && is_wanted && arrival.claim.is_none())
        {
            plan.mend(|| self.demand.seen(), free)?;
        }
        room_for(free.bytes())?;
        let stock = match arrival.claim.map(|claim| claim.books) {
            Some(books) => {
                let capacity = books.envelope();
                let holds =
                    books.open().filter(|own| !own.is_open_ended).map(|own| own.hold).collect();
                Stock { free: books.unspent(&capacity.most)?, capacity, holds }
            }
            None => {
                let capacity = Envelope { most: arrival.capacity.clone(), closures: Vec::new() };
                Stock { capacity, free: free.clone(), holds: Vec::new() }
            }
        };
        self.schedule.begin(arrival.position, free.len() + self.demand.n_edges());
        self.late.clear();
        let (out, end) = (units_out(arrival, free), self.demand.example(arrival).end);
        let moment = self.demand.moment(arrival, end, out, believes);
        let evidence = self.demand.lend(moment, out, self.n_offline);
        Ok(Checkpoint::new(self.snapshot(evidence, stock)))
    }

    pub(super) fn snapshot(&self, evidence: Evidence, stock: Stock) -> Snapshot {
        let table = self.cells.as_ref().map(|cells| cells.table.clone()).unwrap_or_default();
        Snapshot { evidence, stock, basis: self.beliefs.basis.clone(), table }
    }

    /// Finds prices from the forecast alone, for the arrivals that wait for the first checkpoint.
    pub(super) fn open(&mut self, setting: &Setting, free: &Supply) -> Result<()> {
        let Some((first, is_timed)) = self.demand.opening() else { return Ok(()) };
        let at = is_timed.then(|| first.at.max(setting.now.unwrap_or(f64::MIN)));
        let arrival =
            Arrival { at, ..setting.arrival(first.row, false, 0, &None, &setting.capacity)? };
        let moment = self.demand.moment(arrival, first.end, units_out(arrival, free), true);
        let capacity = Envelope::of(&setting.capacity, setting.origin.as_ref(), Tick::EARLIEST);
        let left =
            |u| capacity.most.units(u).saturating_sub(setting.capacity.units(u) - free.units(u));
        let free = Supply::new((0..free.len() as u32).map(left).collect())?;
        let stock = Stock { capacity, free, holds: Vec::new() };
        let snapshot = self.snapshot(self.demand.evidence(moment, Vec::new()), stock);
        let renewal = run_to_end(Arc::new(snapshot).run(Effort::unbroken()))?;
        self.demand.set_clock(&moment);
        self.adopt_prices(*renewal);
        Ok(())
    }
}
