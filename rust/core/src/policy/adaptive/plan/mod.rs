//! The units that the forecast's optimum still holds for each type.

mod roll;
mod stored;

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::prices::rehearsed_plan;
use super::tuning::{CHOICES, MENDED_EDGES, Mechanism, REPEATS, Without};
use crate::forecast::Forecast;
use crate::graph::{Change, NONE, Row, Supply};
use crate::optimum::{self, Matching, flow};
use crate::policy::{Arrival, Claim};
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch};
use roll::Roll;

#[derive(Clone)]
pub(super) struct Plan {
    /// As plain matching: see [`Plan::new`].
    forecast: Arc<Forecast>,
    /// The size of every request of the forecast.
    lot: u64,
    /// A linked list for each type. That of type t starts at place t, so that a type with one
    /// partner costs one cache miss.
    holds: Vec<Hold>,
    /// For each vertex. Empty without weights, where all holds are worth the same.
    margins: Vec<Margin>,
    /// The arrivals of each type. Empty once the plan is left, unless there is a `roll`.
    seen: Vec<u64>,
    /// Present while a forecast with weights may be a list of the very requests.
    pub roll: Option<Roll>,
    /// Whether the supply has changed under it.
    is_stale: bool,
    without: Without,
}

#[derive(Clone, Copy)]
struct Hold {
    partner: u32,
    /// A place in `holds`, or [`NONE`].
    next: u32,
    units: u64,
}

/// The lightest hold on a vertex. Any arrival that weighs as much may take its place. A unit that
/// the plan leaves over counts as a hold of no weight.
#[derive(Clone, Copy, Default)]
struct Margin {
    weight: f64,
    /// The units that are still held for heavier ones.
    heavier: u64,
    /// Of all the holds.
    mean_weight: f64,
}

/// A hold that can be taken.
#[derive(Clone, Copy)]
pub(super) struct Offer {
    place: usize,
    pub partner: u32,
    pub cost: f64,
}

impl Plan {
    /// There is one if all requests are for good and have one size. The units are then counted in
    /// lots of that size, and weights that are all the same are left out.
    pub fn new(forecast: &Arc<Forecast>, without: Without) -> Result<Option<Self>> {
        let given = forecast.given();
        let is_timeless =
            !given.capacity().is_dated() && given.times().is_none_or(|own| !own.has_spans());
        let Some(lot) = given.only_size().filter(|_| is_timeless) else { return Ok(None) };
        let forecast = Forecast::as_plain(forecast, lot as u64)?;
        room_for(8 * forecast.types().len() as u64)?;
        let (seen, (holds, margins)) = (vec![0; forecast.types().len()], Default::default());
        let (lot, roll) = (lot as u64, Some(Roll::new(forecast.total())));
        let mut plan = Self { forecast, lot, holds, margins, seen, roll, is_stale: false, without };
        let may_be_roll = plan.is_weighted() && !plan.leaves_choice();
        plan.roll = roll.filter(|_| may_be_roll && without.keeps(Mechanism::Loyalty));
        let rehearses =
            plan.leaves_choice() && !plan.is_weighted() && without.keeps(Mechanism::Rehearsal);
        let matching =
            if rehearses { rehearsed_plan(&plan.forecast)? } else { plan.forecast.plan()?.clone() };
        plan.hold(&matching)?;
        Ok(Some(plan))
    }

    #[inline(always)]
    pub fn is_weighted(&self) -> bool {
        self.forecast.given().is_weighted()
    }

    pub fn forecast(&self) -> &Arc<Forecast> {
        &self.forecast
    }

    /// Whether prices are worth computing while the plan is followed.
    #[inline]
    pub fn leaves_choice(&self) -> bool {
        self.forecast.total() >= REPEATS * self.forecast.types().len() as u64
    }

    fn hold(&mut self, matching: &Matching) -> Result<()> {
        let n_types = matching.partners().len();
        let later = matching.partners().iter().map(|partners| partners.len().saturating_sub(1));
        let len = n_types + later.sum::<usize>();
        room_for((size_of::<Hold>() * len) as u64)?;
        self.holds = Vec::with_capacity(len);
        self.holds.resize(n_types, Hold { partner: NONE, next: NONE, units: 0 });
        for t in 0..n_types {
            let mut holds = matching.of_type(t as u32).map(|(partner, units)| Hold {
                partner,
                next: NONE,
                units,
            });
            let mut last = t;
            self.holds[t] = holds.next().unwrap_or(self.holds[t]);
            for hold in holds {
                self.holds[last].next = self.holds.len() as u32;
                last = self.holds.len();
                self.holds.push(hold);
            }
        }
        if self.is_weighted() {
            self.margins = margins(&self.forecast, matching)?;
        }
        Ok(())
    }

    /// Whether the arrival's type has come less often than forecast. Only on the plan.
    #[inline(always)]
    pub fn expects(&self, arrival: Arrival) -> Result<bool> {
        let is_void = self.is_stale && self.is_weighted();
        let Some(t) = arrival.forecast_type.filter(|_| !is_void) else { return Ok(false) };
        let is_plain = |claim: &Claim| {
            claim.is_open_ended
                && (0..arrival.neighbors.len()).all(|i| claim.units(i) == self.lot as f64)
        };
        Ok(self.seen[t as usize] < self.forecast.counts()?[t as usize]
            && arrival.claim.is_none_or(is_plain))
    }

    /// Counts an arrival that it [expects](Self::expects).
    #[inline(always)]
    pub fn count(&mut self, t: u32) {
        self.seen[t as usize] += 1;
        if let Some(roll) = &mut self.roll {
            // That a common type has come says nothing of its single requests.
            let is_rare = self.forecast.counts().is_ok_and(|counts| counts[t as usize] < REPEATS);
            roll.count(is_rare, is_rare);
        }
    }

    /// Counts any other arrival, while there is a roll.
    pub fn count_miss(&mut self, is_known: bool) {
        self.roll.iter_mut().for_each(|roll| roll.count(is_known, false));
        if self.is_stale || self.roll.is_some_and(|roll| roll.is_refuted()) {
            self.drop_roll();
        }
    }

    /// Only where the plan is left.
    pub fn drop_roll(&mut self) {
        if self.roll.take().is_some() {
            self.leave();
        }
    }

    #[inline(always)]
    pub fn seen(&self) -> &[u64] {
        &self.seen
    }

    /// With weights, a plan that is left is of no more use, unless it is that of a roll.
    pub fn leave(&mut self) {
        if self.roll.is_some() {
            return;
        }
        self.seen = Vec::new();
        if self.is_weighted() {
            (self.holds, self.margins) = Default::default();
        }
    }

    /// A unit that comes back spoils no hold, but with weights it may call for other ones.
    pub fn resupply(&mut self, change: Change) {
        self.is_stale |= !change.is_release || self.is_weighted();
    }

    /// Makes stale holds a maximum matching again: of the arrivals not yet seen to the `free` units.
    /// Off the plan, it goes by those that are `remembered`. With weights it would take a new optimum.
    pub fn mend(&mut self, remembered: impl FnOnce() -> Vec<u64>, free: &Supply) -> Result<()> {
        if !self.is_stale || self.is_weighted() {
            return Ok(());
        }
        let (types, counts) = (self.forecast.types(), self.forecast.counts()?);
        room_for(8 * types.len() as u64 + 16 * self.holds.len() as u64 + free.bytes())?;
        let seen = if self.seen.is_empty() { &remembered() } else { &self.seen };
        let waiting: Vec<u64> =
            counts.iter().zip(seen).map(|(c, &s)| c.saturating_sub(s)).collect();
        let supply = Supply::new(free.to_vec()?)?;
        // The solver for single units cannot start from a matching, but is ten times as fast.
        let starts_over = supply.is_single() && types.items().len() >= MENDED_EDGES;
        let matching = if starts_over && !self.leaves_choice() {
            optimum::solve(types, &waiting, &supply)?
        } else {
            flow::solve(types, &waiting, free, self.holds_within(&waiting, supply))?
        };
        self.hold(&matching)?;
        self.is_stale = false;
        Ok(())
    }

    /// The holds that the `waiting` arrivals and the `unheld` units still back.
    fn holds_within(&self, waiting: &[u64], mut unheld: Supply) -> Vec<(u32, u32, u64)> {
        let mut kept = Vec::new();
        for (t, mut waiting) in waiting.iter().copied().enumerate() {
            for hold in self.holds_of(t) {
                let units = hold.units.min(waiting).min(unheld.units(hold.partner));
                if units > 0 {
                    unheld.take(hold.partner, units);
                    waiting -= units;
                    kept.push((t as u32, hold.partner, units));
                }
            }
        }
        kept
    }

    /// Whether an edge of this `weight` can have a unit of `u` at no loss to the plan.
    #[inline(always)]
    pub fn can_spare(&self, u: u32, weight: f64, free: &Supply) -> bool {
        let margin = self.margins.get(u as usize).copied().unwrap_or_default();
        weight >= margin.weight
            && free.units(u) / self.lot > margin.heavier
            && self.without.keeps(Mechanism::Spare)
    }

    /// The `price` of a unit of `u`, moved towards what the plan of a roll would lose with it. That
    /// is nothing if it is the arrival's own `hold`.
    #[inline]
    pub fn blended(&self, price: f64, u: u32, hold: Option<Offer>, free: &Supply) -> f64 {
        let Some(roll) = self.roll.filter(|_| !self.is_stale) else { return price };
        let margin = self.margins.get(u as usize).copied().unwrap_or_default();
        let loss = match hold {
            Some(hold) if hold.partner == u => 0.0,
            _ if free.units(u) / self.lot > margin.heavier => margin.weight,
            _ => margin.mean_weight,
        };
        price + roll.loyalty() * (loss - price)
    }

    /// While there is a roll: the arrival's type if it is still listed, and its first open hold.
    pub fn on_roll(&self, arrival: Arrival, free: &Supply) -> Option<(u32, Option<Offer>)> {
        self.roll.filter(|_| self.expects(arrival).unwrap_or(false))?;
        let t = arrival.forecast_type?;
        let offer = |place: usize| Offer { place, partner: self.holds[place].partner, cost: 0.0 };
        let is_open =
            |&place: &usize| self.holds[place].units > 0 && free.has(offer(place).partner);
        Some((t, places(&self.holds, t as usize).find(is_open).map(offer)))
    }

    /// The weight of the hold that a unit of `u` would be taken from.
    pub fn price(&self, u: u32) -> f64 {
        self.margins.get(u as usize).map_or(0.0, |margin| margin.weight)
    }

    /// Whether type `t` is still to come more often than it has holds.
    pub fn has_surplus(&self, t: u32) -> bool {
        let count = self.forecast.counts().map_or(0, |counts| counts[t as usize]);
        count
            > self.seen[t as usize] + self.holds_of(t as usize).map(|hold| hold.units).sum::<u64>()
    }

    /// The cheapest of the next few open holds of type `t`, whose edges are `row`. One that `TAKES`
    /// drops the closed ones on its way.
    #[inline(always)]
    pub fn cheapest_hold<const TAKES: bool>(
        &mut self,
        t: u32,
        row: Row,
        free: &Supply,
        cost: impl Fn(u32) -> f64,
    ) -> Option<Offer> {
        let lot = self.lot;
        let (holds, margins, mut at) = (&mut self.holds[..], &self.margins[..], t as usize);
        let is_displaced = |u: u32| {
            let is_lost =
                |m: &Margin| free.units(u) / lot <= m.heavier && row.weight(u) <= m.weight;
            margins.get(u as usize).is_some_and(is_lost)
        };
        let is_open =
            |hold: Hold| hold.units > 0 && free.has(hold.partner) && !is_displaced(hold.partner);
        if !TAKES {
            let offer = |place: usize| Offer {
                place,
                partner: holds[place].partner,
                cost: cost(holds[place].partner),
            };
            let offers =
                places(holds, at).filter(|&at| is_open(holds[at])).take(CHOICES).map(offer);
            return offers.reduce(|best, next| if next.cost < best.cost { next } else { best });
        }
        while !is_open(holds[at]) {
            // A hold that is passed over is gone, even if a unit of its partner comes back.
            holds[at].units = 0;
            holds[at] = *holds.get(holds[at].next as usize)?;
        }
        let (mut best, mut least, mut choices) = (at, cost(holds[at].partner), 1);
        while choices < CHOICES
            && self.without.keeps(Mechanism::Choices)
            && let Some(&next) = holds.get(holds[at].next as usize)
        {
            if !is_open(next) {
                holds[at].next = next.next;
                continue;
            }
            (at, choices) = (holds[at].next as usize, choices + 1);
            let cost = cost(next.partner);
            best = select_unpredictable(cost < least, at, best);
            least = if cost < least { cost } else { least };
        }
        Some(Offer { place: best, partner: holds[best].partner, cost: least })
    }

    /// Uses up a unit of the hold, and returns its partner.
    #[inline(always)]
    pub fn take(&mut self, Offer { place, partner, .. }: Offer, row: Row) -> u32 {
        self.holds[place].units -= 1;
        if let Some(margin) = self.margins.get_mut(partner as usize) {
            margin.heavier =
                margin.heavier.saturating_sub((row.weight(partner) > margin.weight).into());
        }
        partner
    }

    #[inline(always)]
    pub fn prefetch(&self, t: u32) {
        prefetch(&self.holds, t as usize);
        prefetch(&self.seen, t as usize);
    }

    fn holds_of(&self, t: usize) -> impl Iterator<Item = &Hold> {
        places(&self.holds, t).map(|place| &self.holds[place]).filter(|hold| hold.units > 0)
    }
}

/// The places in the list of holds that starts at `first`.
#[inline]
fn places(holds: &[Hold], first: usize) -> impl Iterator<Item = usize> {
    let within = |place: usize| Some(place).filter(|&place| place < holds.len());
    std::iter::successors(within(first), move |&place| within(holds[place].next as usize))
}

/// The margins are those of the whole plan, and `left` is what it still holds.
fn margins(forecast: &Forecast, left: &Matching) -> Result<Vec<Margin>> {
    let (types, n_offline) = (forecast.types(), forecast.given().capacity().len());
    room_for(((size_of::<Margin>() + 8) * n_offline) as u64)?;
    let (mut margins, whole) = (vec![Margin::default(); n_offline], forecast.plan()?);
    let mut planned = vec![0; n_offline];
    for (row, t) in types.rows().zip(0..) {
        let later = whole.partners().items().get(whole.partners().span(t).start + 2 * AHEAD);
        later.inspect(|&&u| prefetch(&margins, u as usize));
        for (u, units) in whole.of_type(t) {
            let (margin, planned) = (&mut margins[u as usize], &mut planned[u as usize]);
            let weight = row.weight(u);
            margin.weight = if *planned > 0 { margin.weight.min(weight) } else { weight };
            *planned += units;
            margin.mean_weight += (weight - margin.mean_weight) * units as f64 / *planned as f64;
        }
    }
    for ((margin, planned), u) in margins.iter_mut().zip(planned).zip(0..) {
        if planned < forecast.given().capacity().units(u) {
            margin.weight = 0.0;
        }
    }
    if forecast.given().capacity().is_single() {
        return Ok(margins);
    }
    for (row, t) in types.rows().zip(0..) {
        for (u, units) in left.of_type(t) {
            let margin = &mut margins[u as usize];
            margin.heavier += if row.weight(u) > margin.weight { units } else { 0 };
        }
    }
    Ok(margins)
}
