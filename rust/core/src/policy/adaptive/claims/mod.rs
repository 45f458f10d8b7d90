//! Adaptive where claims have spans or sizes: a price for each resource in each slot of time.
//!
//! The volume, the schedule and the spreading of a checkpoint are those of plain matching. There is
//! no plan, since the optimum is out of reach, and no race, which would need a second set of books.
//! A wrong forecast instead loses its [`trust`] to the latest arrivals.

mod evidence;
mod future;
mod grid;
mod lengths;
mod market;
mod recent;
mod renewal;
mod stored;
mod table;
mod trust;

use std::sync::Arc;

use super::Adaptation;
use super::demand::Volume;
use super::effort::{Effort, run_to_end};
use super::schedule::Schedule;
use super::spread::{Spread, Task};
use super::tuning::{CLAIMS_SLICE, FREQUENT, MEMORY_EDGES, TIE_BREAKS, Without};
use crate::calendar::Ending;
use crate::graph::{Change, Supply};
use crate::policy::parts::examples::{Example, Expected, Source};
use crate::policy::{Arrival, Claim, Envelope, Event, Held, Hold, News, Policy, Report, Setting};
use crate::record::Record;
use crate::support::error::{Result, invalid};
use crate::time::Tick;
use evidence::{Evidence, Moment};
use grid::Reach;
use lengths::{Habits, Line, Stays};
use recent::{Page, Recent};
use renewal::{Renewal, Snapshot};
use table::Table;
use trust::Verdict;

#[derive(Clone)]
pub(super) struct OfClaims {
    expected: Option<Expected>,
    habits: Arc<Habits>,
    volume: Volume,
    recent: Recent,
    /// The arrivals since the last checkpoint began.
    page: Page,
    tally: Tally,
    table: Arc<Table>,
    /// The units that claims with times hold in each of its cells.
    held: Vec<f64>,
    schedule: Schedule,
    /// One that has begun and not yet taken effect, and the claims that its snapshot lacks.
    checkpoint: Option<Spread<Snapshot>>,
    late: Vec<Hold>,
    /// What the last checkpoint found.
    verdict: Verdict,
    memory: usize,
    steps: u64,
    /// The arrivals before it was started.
    start: u64,
    is_weighted: bool,
}

/// What has become of today's claims.
#[derive(Clone, Copy, Default)]
struct Tally {
    stays: Stays,
    taken: f64,
    cancelled: f64,
    /// The last arrival's time, and whether that is on the caller's clock.
    last: f64,
    is_timed: bool,
    is_anchored: bool,
}

/// Before every time, for claims that have starts though their arrivals have no times.
const DAWN: f64 = -1e31;

impl OfClaims {
    pub fn new(setting: &Setting, without: Without) -> Result<Self> {
        let forecast = setting.forecast.as_ref().filter(|forecast| forecast.total() > 0);
        let expected =
            forecast.map(|forecast| Expected::new(forecast, setting.timeline())).transpose()?;
        Ok(Self {
            habits: Arc::new(
                expected.as_ref().filter(|own| own.has(1)).map(Habits::of).unwrap_or_default(),
            ),
            verdict: Verdict { trust: expected.is_some().into(), scale: 1.0 },
            expected,
            volume: Volume::new(setting, without),
            recent: Recent::default(),
            page: Page::new(setting.is_weighted),
            tally: Tally::default(),
            table: Arc::default(),
            held: Vec::new(),
            schedule: Schedule::default(),
            checkpoint: None,
            late: Vec::new(),
            memory: usize::MAX,
            steps: 0,
            start: setting.start,
            is_weighted: setting.is_weighted,
        })
    }

    /// With prices from the forecast alone, for the arrivals that wait for the first checkpoint.
    pub fn opened(mut self, setting: &Setting, free: &Supply) -> Result<Self> {
        let has_claims = setting.forecast.as_ref().is_some_and(|own| own.given().has_claims());
        let Some(expected) = self.expected.as_ref().filter(|_| has_claims && !setting.is_restored)
        else {
            return Ok(self);
        };
        let first = expected.get(0);
        let at = expected.timeline.is_some().then(|| first.at.max(setting.now.unwrap_or(f64::MIN)));
        let arrival =
            Arrival { at, ..setting.arrival(first.row, false, 0, &None, &setting.capacity)? };
        let out = (setting.capacity.total() - free.total()) as f64;
        self.tally = Tally { is_timed: at.is_some(), last: at.unwrap_or(0.0), ..self.tally };
        let moment = self.moment(arrival, (self.tally.last, first.end), out);
        let capacity = Envelope::of(&setting.capacity, setting.origin.as_ref(), Tick::DAWN);
        let left =
            |u| capacity.most.units(u).saturating_sub(setting.capacity.units(u) - free.units(u));
        let free = Supply::new((0..free.len() as u32).map(left).collect())?;
        let snapshot = self.snapshot(moment, capacity, free, Vec::new());
        let renewal = run_to_end(Arc::new(snapshot).run((), Effort::unbroken()))?;
        (self.table, self.held) = (renewal.table, renewal.held);
        Ok(self)
    }

    /// The arrival with its position counted from our start, and as an example.
    #[inline(always)]
    fn read<'a>(&self, arrival: Arrival<'a>) -> Result<(Arrival<'a>, &'a Claim<'a>, Example<'a>)> {
        let claim = arrival.claim.ok_or_else(|| invalid!("an arrival lacks its claim"))?;
        let arrival = Arrival { position: arrival.position.saturating_sub(self.start), ..arrival };
        let has_start = claim.given.0.is_some();
        let untimed =
            if has_start || self.tally.is_anchored { DAWN } else { arrival.position as f64 };
        let at = arrival.at.unwrap_or(untimed);
        let start = if has_start || claim.is_stray { claim.start } else { at };
        let (row, sizes, end, cancelled) = (arrival.row(), claim.units, claim.end, f64::INFINITY);
        Ok((arrival, claim, Example { row, sizes, at, start, end, cancelled }))
    }

    #[inline(always)]
    fn is_due(&self, arrival: Arrival, example: &Example) -> bool {
        self.schedule.is_due(arrival)
            || self.page.bulk() >= MEMORY_EDGES
            || self.is_new_clock(arrival, example)
    }

    #[inline(always)]
    fn is_new_clock(&self, arrival: Arrival, example: &Example) -> bool {
        (arrival.at.is_some(), example.at == DAWN) != (self.tally.is_timed, self.tally.is_anchored)
    }

    /// After an error, it can be called again with the same result.
    #[inline(never)]
    fn renew_prices(&mut self, arrival: Arrival, claim: &Claim, example: &Example) -> Result<()> {
        if self.is_new_clock(arrival, example) {
            let (is_timed, is_anchored) = (arrival.at.is_some(), example.at == DAWN);
            self.tally = Tally { is_timed, is_anchored, last: example.at, ..Tally::default() };
            (self.recent, self.page, self.checkpoint) =
                (Recent::default(), Page::new(self.is_weighted), None);
            (self.table, self.held) = Default::default();
        }
        let checkpoint = match self.checkpoint.take() {
            Some(checkpoint) => checkpoint,
            None => self.begin_checkpoint(arrival, claim, example)?,
        };
        let Some(renewal) = self.checkpoint.insert(checkpoint).advance(arrival.position)? else {
            return Ok(());
        };
        let Renewal { table, mut held, verdict, memory, steps } = *renewal;
        self.late.drain(..).for_each(|hold| table.enter(hold, &mut held));
        let end_time =
            (self.tally.is_timed && table.now.1 > 0.0).then_some(table.now.0 + 1.5 * table.now.1);
        self.schedule.set(table.position.0 as u64, table.position.1 as u64, end_time);
        self.schedule.rest_at(arrival.position);
        (self.table, self.held, self.checkpoint) = (table, held, None);
        (self.verdict, self.memory, self.steps) = (verdict, memory, steps);
        Ok(())
    }

    fn begin_checkpoint(
        &mut self,
        arrival: Arrival,
        claim: &Claim,
        example: &Example,
    ) -> Result<Spread<Snapshot>> {
        let capacity = claim.books.envelope();
        let free = claim.books.unspent(&capacity.most)?;
        let holds =
            claim.books.open().filter(|own| !own.is_open_ended).map(|own| own.hold).collect();
        self.schedule.begin(arrival.position, self.steps as usize / 8);
        self.late.clear();
        self.recent
            .add(std::mem::replace(&mut self.page, Page::new(self.is_weighted)), self.memory);
        let out = claim.books.all_open_ended() as f64;
        self.tally.stays.fade(out);
        let moment = self.moment(arrival, (example.at, example.end), out);
        Ok(Spread::new(self.snapshot(moment, capacity, free, holds), ()))
    }

    /// At an arrival with these times, while so many units are `out` with no end.
    fn moment(&self, arrival: Arrival, (now, end): (f64, f64), out: f64) -> Moment {
        let latest =
            (0..self.recent.len()).rev().take(FREQUENT as usize).map(|i| self.recent.get(i).end);
        let votes = latest.chain([end]).map(|end| if end.is_finite() { 1 } else { -1 });
        let (until, most) = self.volume.limits(arrival);
        let has_length =
            self.tally.is_timed || !self.expected.as_ref().is_some_and(|own| own.has(1));
        let habits = if has_length { &*self.habits } else { &Habits::default() };
        let mean_weight = self.verdict.scale * self.habits.line.mean_weight;
        Moment {
            position: arrival.position,
            now,
            prospect: self.volume.prospect(arrival),
            reads_log: arrival.at.is_some_and(|now| self.volume.log(now).is_some()),
            is_anchored: self.tally.is_anchored,
            until,
            most,
            length: self.tally.stays.length(habits, out).min(f64::MAX),
            line: self.tally.stays.fit.line(Line { mean_weight, ..self.habits.line }, FREQUENT),
            tells_ends: votes.sum::<i32>() >= 0,
            standing: 1.0
                - self.tally.cancelled / (self.tally.taken + FREQUENT).max(self.tally.cancelled),
        }
    }

    fn snapshot(
        &self,
        moment: Moment,
        capacity: Envelope,
        free: Supply,
        holds: Vec<Hold>,
    ) -> Snapshot {
        let (expected, habits, recent) =
            (self.expected.clone(), self.habits.clone(), self.recent.clone());
        let evidence = Evidence { moment, expected, habits, recent };
        Snapshot { evidence, old: self.table.clone(), capacity, free, holds }
    }

    /// With no end, it is priced at the mean length of its like.
    #[inline]
    fn reach(&self, example: &Example) -> Reach {
        let is_known = example.end.is_finite() || self.table.length == f64::MAX;
        let guess =
            || example.start + self.table.length * self.habits.factor(example, self.table.line);
        self.table.grid.reach(example.start, if is_known { example.end } else { guess() })
    }

    /// What the `i`-th edge costs, and the least weight that gets it.
    #[inline(always)]
    fn cost(
        &self,
        arrival: Arrival,
        claim: &Claim,
        example: &Example,
        reach: Reach,
        i: usize,
    ) -> (f64, f64) {
        let (u, size) = (arrival.neighbors[i], example.size(i));
        // The price of its middle unit.
        let units = |slot| claim.books.mean_capacity(u, slot) - (size - 1.0) / 2.0;
        let stock = (units, claim.books.open_ended(u) as f64);
        let clock = (example.at, arrival.position as f64);
        let (cost, reserve) = self.table.cost(u, reach, stock, &self.held, clock);
        // A request that pays just what the others do must not be refused for a rounding error.
        (size * cost, size * reserve * 0.999)
    }

    /// The edge that gains the most. With no demand in sight, that is by Balance's rule.
    #[inline]
    fn pick(
        &self,
        arrival: Arrival,
        claim: &Claim,
        example: &Example,
        room: &Supply,
    ) -> Option<usize> {
        let (reach, mut best) = (self.reach(example), (f64::MIN, None));
        for (i, (u, weight)) in arrival.row().edges().enumerate().filter(|(_, (u, _))| room.has(*u))
        {
            if weight * (1.0 + TIE_BREAKS.0) < best.0 {
                continue;
            }
            let idle = room.units(u) as f64 / claim.capacity(u) as f64;
            let (cost, reserve) = self.cost(arrival, claim, example, reach, i);
            let gain = if self.table.cells.is_empty() {
                -weight * libm::expm1(-idle)
            } else {
                weight * (1.0 + TIE_BREAKS.0 * idle) - reserve - TIE_BREAKS.1 * (cost - reserve)
            };
            if weight >= reserve && gain > best.0 {
                best = (gain, Some(i));
            }
        }
        best.1
    }

    fn enter(&mut self, hold: Hold) {
        self.table.enter(hold, &mut self.held);
        if self.checkpoint.is_some() {
            self.late.push(hold);
        }
    }

    /// Counts a claim in the cells, or with the sign -1 calls it off. One that is open-ended is
    /// read from the books instead.
    fn enter_claim(&mut self, Held { hold, is_open_ended, .. }: Held, sign: f64) {
        if !is_open_ended {
            self.enter(Hold { units: sign * hold.units, ..hold });
        }
    }

    /// Learns from a claim that has ended at `at`, which is not the end that it told.
    fn learn_from_end(&mut self, claim: Held, ending: Ending, at: f64) {
        let (Hold { units, start, end, .. }, stays) = (claim.hold, &mut self.tally.stays);
        match (ending, claim.is_open_ended) {
            (Ending::Cancelled, true) => stays.returned = (stays.returned - units).max(0.0),
            (Ending::Over, false) if end.is_infinite() => {
                stays.returned += units;
                stays.away += units * (at - start).max(0.0);
            }
            _ => {}
        }
        if ending == Ending::Over && end.is_infinite() && claim.weight > 0.0 {
            stays.fit.add(claim.weight / units, (at - start).max(0.0));
        }
        self.tally.cancelled += f64::from(ending == Ending::Cancelled);
        if at < end {
            self.enter_claim(claim, -1.0);
        }
    }
}

impl Policy for OfClaims {
    fn choose(&mut self, arrival: Arrival, room: &Supply) -> Result<Option<u32>> {
        self.get_ready(arrival, room)?;
        let (arrival, claim, example) = self.read(arrival)?;
        let edge = self.pick(arrival, claim, &example, room);
        if !claim.is_stray {
            self.page.push(example)?;
            arrival.at.inspect(|&at| self.volume.observe(at));
            let out = claim.books.all_open_ended() as f64;
            self.tally.stays.away += out * (example.at - self.tally.last).max(0.0);
            self.tally.last = example.at;
        }
        let Some(i) = edge else { return Ok(None) };
        self.tally.taken += 1.0;
        let (vertex, Example { start, end, .. }) = (arrival.neighbors[i], example);
        if !claim.is_open_ended {
            self.enter(Hold { vertex, units: example.size(i), start, end });
        }
        Ok(Some(vertex))
    }

    #[inline]
    fn get_ready(&mut self, arrival: Arrival, _: &Supply) -> Result<()> {
        let (arrival, claim, example) = self.read(arrival)?;
        let is_busy = self.checkpoint.is_some() || self.is_due(arrival, &example);
        if is_busy { self.renew_prices(arrival, claim, &example) } else { Ok(()) }
    }

    fn peek(&mut self, arrival: Arrival, room: &Supply) -> Result<Option<Option<u32>>> {
        let (arrival, claim, example) = self.read(arrival)?;
        let is_stale = match &mut self.checkpoint {
            Some(checkpoint) => {
                checkpoint.is_over(arrival.position)? || self.is_new_clock(arrival, &example)
            }
            None => self.is_due(arrival, &example),
        };
        Ok((!is_stale)
            .then(|| self.pick(arrival, claim, &example, room).map(|i| arrival.neighbors[i])))
    }

    fn price(&self, arrival: Arrival, i: usize, _: &Supply) -> Option<f64> {
        let (arrival, claim, example) = self.read(arrival).ok()?;
        Some(self.cost(arrival, claim, &example, self.reach(&example), i).1)
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn hear(&mut self, event: Event) {
        match event {
            Event::Recorded(claim) => {
                self.tally.taken += 1.0;
                self.enter_claim(claim, 1.0);
            }
            Event::Amended { old, new } => {
                self.enter_claim(old, -1.0);
                self.enter_claim(new, 1.0);
            }
            Event::Released { units, .. } => {
                self.tally.stays.returned += units as f64;
                // That units come back at all is news.
                if self.table.length == f64::MAX {
                    self.schedule.heed_change();
                }
            }
            Event::Ended { claim, ending, at } => self.learn_from_end(claim, ending, at),
            Event::Capacity { .. } => self.schedule.heed_change(),
        }
    }

    fn goes_on_with(&mut self, news: News, _: &Supply) -> Result<bool> {
        if !news.has_forecast {
            let end = news.setting.horizon.map(|horizon| news.setting.start + horizon);
            self.volume.set_horizon(end.map(|end| end.saturating_sub(self.start)));
            self.schedule.end_by(0);
        }
        Ok(!news.has_forecast)
    }

    fn reads_horizon(&self) -> bool {
        true
    }

    fn longest_step(&self, position: u64) -> u64 {
        let position = position.saturating_sub(self.start);
        match (&self.checkpoint, position.checked_sub(self.schedule.soonest())) {
            (Some(checkpoint), _) => checkpoint.steps_until(position),
            (None, Some(later)) => CLAIMS_SLICE.saturating_mul(later + 1),
            (None, None) => 0,
        }
    }

    fn report(&self) -> Report {
        let adaptation = Adaptation {
            left_plan_at: Some(self.start),
            trust: self.verdict.trust,
            ..Adaptation::default()
        };
        Report { adaptation: Some(adaptation), ..Report::default() }
    }

    fn save(&self, record: &mut Record) {
        self.save_to(record);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.restore_from(record, free.len())
    }
}
