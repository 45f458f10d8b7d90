//! The units that the forecast's optimum still holds for each type.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::prices::rehearsed_plan;
use super::tuning::{CHOICES, MENDED_EDGES, Mechanism, REPEATS, Without};
use crate::forecast::Forecast;
use crate::graph::{Change, Lists, NONE, Row, Supply};
use crate::optimum::{self, Matching, flow};
use crate::policy::{Arrival, Claim};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::prefetch::{AHEAD, prefetch};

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
    /// The arrivals of each type. Empty once the plan is left.
    seen: Vec<u64>,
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

/// The lightest hold on a vertex. Any arrival that weighs as much may take its place.
#[derive(Clone, Copy, Default)]
struct Margin {
    weight: f64,
    /// The units that are still held for heavier ones.
    heavier: u64,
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
        let mut plan =
            Self { forecast, lot: lot as u64, holds, margins, seen, is_stale: false, without };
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

    #[inline(always)]
    pub fn count(&mut self, t: u32) {
        self.seen[t as usize] += 1;
    }

    #[inline(always)]
    pub fn seen(&self) -> &[u64] {
        &self.seen
    }

    /// With weights, a plan that is left is of no more use.
    pub fn leave(&mut self) {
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
            let places = std::iter::successors(Some(at), |&at| {
                Some(holds[at].next as usize).filter(|&at| at < holds.len())
            });
            let offer = |place: usize| Offer {
                place,
                partner: holds[place].partner,
                cost: cost(holds[place].partner),
            };
            let offers = places.filter(|&at| is_open(holds[at])).take(CHOICES).map(offer);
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
        let list =
            std::iter::successors(self.holds.get(t), |hold| self.holds.get(hold.next as usize));
        list.filter(|hold| hold.units > 0)
    }

    /// Stores the partners too, since a later version might choose another optimum.
    pub fn save(&self, record: &mut Record) {
        let (mut offsets, mut partners, mut units) = (vec![0], Vec::new(), Vec::new());
        for t in 0..self.forecast.types().len() {
            partners.extend(self.holds_of(t).map(|hold| hold.partner));
            units.extend(self.holds_of(t).map(|hold| hold.units));
            offsets.push(partners.len() as u32);
        }
        record.put_list_parts("holds", offsets, partners);
        record.put("holds.units", units);
        record.put("holds.seen", self.seen.clone());
        record.put("holds.are_stale", u64::from(self.is_stale));
    }

    pub fn restore(&mut self, record: &Record, on_plan: bool, free: &Supply) -> Result<()> {
        if !on_plan && self.is_weighted() {
            self.leave();
            return Ok(());
        }
        let (partners, units) = if record.has("holds.units") {
            (record.lists("holds", free.len())?, record.counts("holds.units", None)?)
        } else {
            older_holds(self.forecast.plan()?, record)?
        };
        // Since the supply can change, a hold need not be backed by a unit.
        let types = self.forecast.types();
        let is_subset =
            |(own, set): (&[u32], &[u32])| own.iter().all(|u| set.binary_search(u).is_ok());
        ensure!(
            (partners.len(), partners.items().len()) == (types.len(), units.len())
                && partners.iter().zip(types.iter()).all(is_subset),
            "the plan is not a matching of the forecast"
        );
        self.seen = if on_plan { stored_seen(record, types.len())? } else { Vec::new() };
        let flag = |name| record.integer(name).is_ok_and(|flag| flag != 0);
        self.is_stale = flag("holds.are_stale") || flag("turnover.is_plan_stale");
        self.hold(&Matching::new(partners, units))
    }
}

/// The margins are those of the whole plan, and `left` is what it still holds.
fn margins(forecast: &Forecast, left: &Matching) -> Result<Vec<Margin>> {
    let (types, n_offline) = (forecast.types(), forecast.given().capacity().len());
    room_for((size_of::<Margin>() * n_offline) as u64)?;
    let (mut margins, whole) = (vec![Margin::default(); n_offline], forecast.plan()?);
    for (row, t) in types.rows().zip(0..) {
        let later = whole.partners().items().get(whole.partners().span(t).start + 2 * AHEAD);
        later.inspect(|&&u| prefetch(&margins, u as usize));
        for (u, _) in whole.of_type(t) {
            let least = &mut margins[u as usize].weight;
            *least = if *least > 0.0 { least.min(row.weight(u)) } else { row.weight(u) };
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

/// Before version 4, only the history counted the arrivals, and it lagged during a checkpoint.
fn stored_seen(record: &Record, n_types: usize) -> Result<Vec<u64>> {
    if record.has("holds.seen") {
        return record.counts("holds.seen", n_types);
    }
    let mut seen = record.counts("seen", n_types)?;
    let late = record.optional("late.known", |record, name| record.ids(name, n_types))?;
    late.into_iter().flatten().for_each(|t| seen[t as usize] += 1);
    Ok(seen)
}

/// Version 3 with weights stored the units left of each of the plan's pairs. Version 1 stored how
/// many each type had left, and a type used its partners in order.
fn older_holds(plan: &Matching, record: &Record) -> Result<(Lists, Vec<u64>)> {
    if record.has("holds") {
        return Ok((plan.partners().clone(), record.counts("holds", None)?));
    }
    let (mut partners, mut units) = (Lists::default(), Vec::new());
    for (left, t) in record.counts("plan.left", plan.partners().len())?.into_iter().zip(0..) {
        let planned: u64 = plan.of_type(t).map(|(_, amount)| amount).sum();
        ensure!(left <= planned, "type {t} has more partners left than were planned");
        let (mut used, mut own) = (planned - left, Vec::new());
        for (partner, amount) in plan.of_type(t) {
            if amount > used {
                own.push(partner);
                units.push(amount - used);
            }
            used = used.saturating_sub(amount);
        }
        partners.push(&own)?;
    }
    Ok((partners, units))
}
