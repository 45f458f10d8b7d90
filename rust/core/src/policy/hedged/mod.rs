//! Hedged: follows a policy as far as a proven floor allows. It is the reservation rule of Li, Yang
//! and Ren (ICML 2023). Without weights, every edge and every ceiling weighs 1.
//!
//! The baseline runs alongside, on books of its own. Our *debt* is the units that it has free and
//! we do not, each at its vertex's ceiling. The *cover* is its value plus our debt.
//!
//! Invariant: our value is at least `floor` times the cover. One *sure* move always keeps it. If we
//! now have more of the baseline's choice free than it has, we take the same, which adds as much to
//! our value as to its, and no debt. Otherwise its move has paid off a unit of debt, and we refuse.
//! A change of supply adds no debt, because the baseline gains no more than we do.

mod ceilings;

use std::sync::Arc;

use serde::Serialize;

use super::parts::baseline::Baseline;
use super::{Arrival, News, Notice, Policy, Report, Setting, Spec, news};
use crate::graph::{Books, Change, Row, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::unwatched;
use crate::support::limits::room_for;
use crate::support::sift::sift;
use crate::support::sum::Sum;
use ceilings::Ceilings;
pub use ceilings::MaxWeight;

#[derive(Clone)]
pub struct Parameters {
    pub policy: Box<Spec>,
    pub floor: f64,
    pub baseline: Box<Spec>,
    /// Needed with weights, and unused without.
    pub max_weight: Option<Arc<dyn MaxWeight>>,
}

/// What the floor has done so far.
#[derive(Clone, Debug, Serialize)]
pub struct Hedging {
    pub overruled: u64,
    pub baseline_size: u64,
    /// If there are weights.
    pub baseline_value: Option<f64>,
}

#[derive(Clone)]
pub(super) struct Hedged {
    parameters: Parameters,
    /// Absent without weights.
    ceilings: Option<Ceilings>,
    /// As it was at the start, for [`Policy::restore`] alone.
    setting: Setting,
    policy: Box<dyn Policy>,
    baseline: Baseline,
    /// Whether only the baseline is the caller's own code, which may fail.
    baseline_goes_first: bool,
    baseline_books: Books,
    value: Sum,
    baseline_value: Sum,
    debt: Sum,
    overruled: u64,
}

impl Hedged {
    /// It is started only with all units free.
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        ensure!((0.0..=1.0).contains(&p.floor), "floor is {}; it must be from 0 to 1", p.floor);
        let capacity = &*setting.capacity;
        room_for(capacity.bytes())?;
        let ceilings = || {
            let source = p.max_weight.clone().ok_or_else(|| invalid!("Hedged needs max_weight"))?;
            Ceilings::new(source, capacity.len())
        };
        Ok(Self {
            parameters: p.clone(),
            ceilings: setting.is_weighted.then(ceilings).transpose()?,
            setting: setting.clone(),
            policy: p.policy.start(setting, capacity)?,
            baseline: Baseline::start(&p.baseline, setting, capacity)?,
            baseline_goes_first: p.baseline.is_external() && !p.policy.is_external(),
            baseline_books: Books::new(setting.capacity.clone()),
            value: Sum::default(),
            baseline_value: Sum::default(),
            debt: Sum::default(),
            overruled: 0,
        })
    }

    /// The baseline's own view of `setting`.
    fn for_baseline(&self, setting: &Setting) -> Setting {
        Setting { capacity: self.baseline_books.capacity.clone(), ..setting.clone() }
    }

    /// The policy's choice and the baseline's. The one that may fail goes first, and the other is
    /// not interrupted, so that neither sees an arrival that is then refused.
    #[inline(always)]
    fn ask_both(&mut self, arrival: Arrival, free: &Supply) -> Result<[Option<u32>; 2]> {
        let (policy, their_free) = (&mut *self.policy, &self.baseline_books.free);
        let their_arrival = Arrival { capacity: &self.baseline_books.capacity, ..arrival };
        Ok(match &mut self.baseline {
            Baseline::Ranking(ranking) => {
                let theirs = ranking.pick(their_arrival, their_free);
                [policy.choose(arrival, free)?, theirs.map(|u| ranking.take(u, their_free))]
            }
            Baseline::Other(baseline) if self.baseline_goes_first => {
                let theirs = baseline.choose(their_arrival, their_free)?;
                [choose_unwatched(policy, arrival, free)?, theirs]
            }
            Baseline::Other(baseline) => [
                policy.choose(arrival, free)?,
                choose_unwatched(&mut **baseline, their_arrival, their_free)?,
            ],
        })
    }

    /// Whether we have more of `u` free than the baseline, so that our next unit adds no debt.
    #[inline(always)]
    fn is_covered(&self, u: u32, free: &Supply) -> bool {
        free.units(u) > self.baseline_books.free.units(u)
    }

    #[inline(always)]
    fn ceiling(&self, u: u32) -> f64 {
        self.ceilings.as_ref().map_or(1.0, |ceilings| ceilings.of(u))
    }

    #[inline(always)]
    fn effect(&self, row: Row, choice: Option<u32>, free: &Supply) -> Effect {
        let Some(u) = choice else { return Effect::default() };
        self.effect_of_edge((u, weight(row, u)), free)
    }

    #[inline(always)]
    fn effect_of_edge(&self, (u, weight): (u32, f64), free: &Supply) -> Effect {
        Effect { value: weight, debt: self.ceiling(u) * f64::from(!self.is_covered(u, free)) }
    }

    #[inline(always)]
    fn keeps_floor(&self, own: Effect) -> bool {
        let cover = self.baseline_value.total() + (self.debt.total() + own.debt);
        is_at_least(self.value.total() + own.value, self.parameters.floor, cover)
    }

    /// Such a move is safe too, though rounding, or a wrapper that has overruled us, may have left
    /// us below the floor.
    #[inline(always)]
    fn is_as_good(&self, own: Effect, sure_value: f64) -> bool {
        is_at_least(own.value - sure_value, self.parameters.floor, own.debt)
    }

    #[inline(always)]
    fn enter(&mut self, Effect { value, debt }: Effect, sign: f64) {
        self.value.add(sign * value);
        self.debt.add(sign * debt);
    }

    #[inline(always)]
    fn enter_theirs(&mut self, row: Row, theirs: Option<u32>, free: &Supply) {
        if let Some(u) = theirs {
            self.baseline_books.free.take(u, 1);
            self.baseline_value.add(weight(row, u));
            self.debt.add(-self.ceiling(u) * f64::from(!self.is_covered(u, free)));
        }
    }

    /// What to do in place of the `wanted` choice, if that is not safe once `theirs` is entered.
    #[inline(always)]
    fn safer_choice(
        &self,
        row: Row,
        [wanted, theirs]: [Option<u32>; 2],
        free: &Supply,
    ) -> Option<Option<u32>> {
        let effect = self.effect(row, wanted, free);
        if self.keeps_floor(effect) {
            return None;
        }
        let sure = theirs.filter(|&u| self.is_covered(u, free));
        (!self.is_as_good(effect, sure.map_or(0.0, |u| weight(row, u))))
            .then(|| self.fallback(row, sure, free))
    }

    /// The safe move that is best by the policy's costs, or the `sure` one if it has none.
    #[inline(always)]
    fn fallback(&self, row: Row, sure: Option<u32>, free: &Supply) -> Option<u32> {
        if self.ceilings.is_none() {
            return sure.map(|theirs| self.cheapest_covered(row.neighbors, theirs, free));
        }
        self.most_gainful(row, sure, free)
    }

    fn most_gainful(&self, row: Row, sure: Option<u32>, free: &Supply) -> Option<u32> {
        let sure_value = sure.map_or(0.0, |u| row.weight(u));
        let is_safe = |own| self.keeps_floor(own) || self.is_as_good(own, sure_value);
        let mut best = is_safe(Effect::default()).then_some((0.0, None));
        for (u, weight) in row.edges().filter(|&(u, _)| free.has(u)) {
            let Some(cost) = self.policy.cost(u, free) else { return sure };
            let gain = weight - f64::from(cost);
            if best.is_none_or(|(most, _)| gain > most)
                && is_safe(self.effect_of_edge((u, weight), free))
            {
                best = Some((gain, Some(u)));
            }
        }
        best.map_or(sure, |(_, taken)| taken)
    }

    /// Without weights, any covered neighbour is as safe as the baseline's choice.
    fn cheapest_covered(&self, neighbors: &[u32], theirs: u32, free: &Supply) -> u32 {
        let Some(cost) = self.policy.cost(theirs, free) else { return theirs };
        let (mut best, their_free) = ((cost, theirs), &self.baseline_books.free);
        // Where most vertices are neighbours, the covered ones are found faster 64 at a time.
        let is_wide =
            free.is_single() && their_free.is_single() && neighbors.len() > free.len() / 2;
        let mut compare = |u: u32| {
            if let Some(cost) = self.policy.cost(u, free)
                && cost < best.0
                && (!is_wide || neighbors.binary_search(&u).is_ok())
            {
                best = (cost, u);
            }
        };
        if is_wide {
            free.lacking_in(their_free).for_each(compare);
        } else {
            sift(neighbors, |u| self.is_covered(u, free), |i| compare(neighbors[i]));
        }
        best.1
    }
}

/// What a move of ours adds.
#[derive(Clone, Copy, Default)]
struct Effect {
    value: f64,
    debt: f64,
}

#[inline(always)]
fn weight(row: Row, u: u32) -> f64 {
    if row.weights.is_empty() { 1.0 } else { row.weight(u) }
}

/// Whether `value` ≥ `share`·`whole`, with no error from rounding the product.
#[inline(always)]
fn is_at_least(value: f64, share: f64, whole: f64) -> bool {
    let product = share * whole;
    value > product || (value == product && libm::fma(share, whole, -value) <= 0.0)
}

#[inline(always)]
fn choose_unwatched(
    policy: &mut dyn Policy,
    arrival: Arrival,
    free: &Supply,
) -> Result<Option<u32>> {
    if policy.longest_step(arrival.position) == 0 {
        return policy.choose(arrival, free);
    }
    unwatched(move || policy.choose(arrival, free))
}

impl Policy for Hedged {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let ([wanted, theirs], row) = (self.ask_both(arrival, free)?, arrival.row());
        self.enter_theirs(row, theirs, free);
        let mut choice = wanted;
        if let Some(safe) = self.safer_choice(row, [wanted, theirs], free) {
            self.policy.overrule(row, wanted, safe, free);
            (choice, self.overruled) = (safe, self.overruled + 1);
        }
        self.enter(self.effect(row, choice, free), 1.0);
        Ok(choice)
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        let Books { capacity, free: their_free, .. } = &self.baseline_books;
        let theirs = self.baseline.peek(Arrival { capacity, ..arrival }, their_free)?;
        let Some((wanted, theirs)) = self.policy.peek(arrival, free)?.zip(theirs) else {
            return Ok(None);
        };
        let before = (self.baseline_value, self.debt);
        self.enter_theirs(arrival.row(), theirs, free);
        let choice = self.safer_choice(arrival.row(), [wanted, theirs], free).unwrap_or(wanted);
        (self.baseline_value, self.debt) = before;
        if let Some(u) = theirs {
            self.baseline_books.free.set(u, self.baseline_books.free.units(u) + 1);
        }
        Ok(Some(choice))
    }

    fn admit(&self, rows: &mut dyn Iterator<Item = Row>) -> Result<()> {
        let Some(ceilings) = &self.ceilings else { return Ok(()) };
        for row in rows {
            ceilings.admit(row)?;
            self.policy.admit(&mut std::iter::once(row))?;
            self.baseline.admit(&mut std::iter::once(row))?;
        }
        Ok(())
    }

    fn overrule(&mut self, row: Row, choice: Option<u32>, taken: Option<u32>, free: &Supply) {
        self.enter(self.effect(row, choice, free), -1.0);
        self.enter(self.effect(row, taken, free), 1.0);
        self.policy.overrule(row, choice, taken, free);
    }

    /// The baseline gets the same free units, or gets back as many as it has in use.
    fn resupply(&mut self, change: Change, free: &Supply) {
        let (books, u) = (&mut self.baseline_books, change.vertex);
        let theirs = if change.is_release {
            books.release(u, books.in_use(u).min(change.after - change.before))
        } else {
            books.set_free(u, change.after, free.len())
        };
        self.policy.resupply(change, free);
        self.baseline.resupply(theirs, &books.free);
        let before = theirs.before.saturating_sub(change.before);
        let after = theirs.after.saturating_sub(change.after);
        self.debt.add(self.ceiling(u) * (after as f64 - before as f64));
    }

    fn announce(&mut self, notice: Notice) -> Result<()> {
        if let (Some(ceilings), Notice::Update(update)) = (&mut self.ceilings, notice) {
            ceilings.extend(self.baseline_books.free.len(), Some(update))?;
        }
        self.policy.announce(notice)?;
        let Notice::Release { vertex, units } = notice else {
            return self.baseline.announce(notice);
        };
        match units.min(self.baseline_books.in_use(vertex)) {
            0 => Ok(()),
            units => self.baseline.announce(Notice::Release { vertex, units }),
        }
    }

    fn goes_on_with(&mut self, news: News, free: &Supply) -> Result<bool> {
        let Parameters { policy, baseline, .. } = &self.parameters;
        news::deliver(news, policy, &mut self.policy, free)?;
        let theirs = News { setting: &self.for_baseline(news.setting), ..news };
        // Ranking reads no news.
        if let Baseline::Other(other) = &mut self.baseline {
            news::deliver(theirs, baseline, other, &self.baseline_books.free)?;
        }
        Ok(true)
    }

    fn reads_horizon(&self) -> bool {
        self.policy.reads_horizon() || self.baseline.reads_horizon()
    }

    fn cost(&self, u: u32, free: &Supply) -> Option<f32> {
        self.policy.cost(u, free)
    }

    fn longest_step(&self, position: u64) -> u64 {
        self.policy.longest_step(position) + self.baseline.longest_step(position)
    }

    #[inline]
    fn prefetch(&self, forecast_type: u32) {
        self.policy.prefetch(forecast_type);
    }

    #[inline]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.policy.prefetch_neighbors(neighbors);
    }

    fn report(&self) -> Report {
        let baseline_size = self.baseline_books.size();
        let baseline_value = self.ceilings.is_some().then(|| self.baseline_value.total());
        let hedging = Some(Hedging { overruled: self.overruled, baseline_size, baseline_value });
        Report { hedging, ..self.policy.report() }
    }

    fn prices(&self, arrival: Arrival, free: &Supply) -> Option<Vec<f64>> {
        self.policy.prices(arrival, free)
    }

    fn get_ready(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        self.policy.get_ready(arrival, free)
    }

    fn save(&self, record: &mut Record) {
        record.put_part("policy", |part| self.policy.save(part));
        record.put_part("baseline", |part| self.baseline.save(part));
        record.put_part("baseline_books", |part| part.put_books(&self.baseline_books));
        record.put_sum("ours", self.value);
        record.put_sum("theirs", self.baseline_value);
        record.put_sum("debt", self.debt);
        record.put("overruled", self.overruled);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        if record.has("baseline_free") {
            // In version 2, the supply never changed.
            self.baseline_books.free = record.supply("baseline_free", &self.setting.capacity)?;
        } else {
            self.baseline_books = record.part("baseline_books").books()?;
        }
        let (setting, theirs) = (self.for_baseline(&self.setting), &self.baseline_books.free);
        ensure!(theirs.len() == free.len(), "the baseline has another offline side");
        [self.value, self.baseline_value, self.debt] = if record.has("debt") {
            [record.sum("ours")?, record.sum("theirs")?, record.sum("debt")?]
        } else {
            // Before version 4 there were no weights, so the books say it all.
            let in_use = self.setting.capacity.total() - free.total();
            let size = record.optional("size", Record::count)?.unwrap_or(in_use);
            let debts = theirs.iter().zip(free.iter()).map(|(its, ours)| its.saturating_sub(ours));
            [size, self.baseline_books.size(), debts.sum()]
                .map(|count| Sum { rounded: count as f64, lost: 0.0 })
        };
        self.overruled = record.count("overruled")?;
        self.policy.restore(&record.part("policy"), free)?;
        self.baseline = Baseline::start(&self.parameters.baseline, &setting, &setting.capacity)?;
        self.baseline.restore(&record.part("baseline"), theirs)
    }
}
