//! Bid prices (Talluri and van Ryzin): the duals of a linear program on the rest of the forecast,
//! scaled by today's pace and solved again now and then.

use super::parts::examples::{Example, Expected, Source, spaced};
use super::{Arrival, Event, Policy, Setting};
use crate::graph::{Change, Supply};
use crate::optimum::packing::{self, Hold, Request};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

const SOLVES: usize = 20;
/// The most moments at which a resource has a price.
const POINTS: usize = 96;
/// A longer forecast is sampled.
const MOST_ROWS: usize = 1 << 15;
/// The arrivals that the forecast's own pace counts for.
const PRIOR: f64 = 30.0;
/// The duals are this close to exact, as a share of a weight.
const TOLERANCE: f64 = 2e-3;

#[derive(Clone)]
pub(super) struct BidPrices {
    expected: Expected,
    degrees: Vec<f64>,
    points: Vec<f64>,
    /// The mean length of the forecast's claims, for one that gives no end.
    length: f64,
    /// Each resource's running sums of its prices, from 0 on.
    sums: Vec<f64>,
    /// The forecast's row that the next solve waits for.
    due: u64,
    /// The position at which it started, and the arrivals that are expected from there.
    start: u64,
    horizon: f64,
    /// The forecast's rows before the first arrival, if it took over claims from that time.
    skipped: u64,
}

impl BidPrices {
    pub fn new(setting: &Setting) -> Result<Self> {
        let forecast = setting.forecast_for("BidPrices")?;
        let expected = Expected::new(forecast, setting.timeline())?;
        let rows = spaced(0..expected.len(), MOST_ROWS, 0.5).map(|i| expected.get(i));
        let (mut points, lengths): (Vec<_>, Vec<_>) = rows
            .filter(|own| own.end.is_finite())
            .map(|own| (own.start, own.end - own.start))
            .unzip();
        points.sort_unstable_by(f64::total_cmp);
        points.dedup();
        let (first, last) =
            (points.first().copied().unwrap_or(0.0), points.last().copied().unwrap_or(0.0));
        if points.len() > POINTS {
            points = (0..POINTS)
                .map(|i| first + (last - first) * i as f64 / (POINTS - 1) as f64)
                .collect();
        }
        points.resize(points.len().max(1), 0.0);
        let length = if lengths.is_empty() {
            f64::INFINITY
        } else {
            lengths.iter().sum::<f64>() / lengths.len() as f64
        };
        let (degrees, horizon) = (forecast.degrees()?, forecast.total() as f64);
        Ok(Self {
            expected,
            degrees,
            points,
            length,
            sums: Vec::new(),
            due: 0,
            start: setting.start,
            horizon,
            skipped: 0,
        })
    }

    /// The points that a claim holds. One for good holds the last.
    fn span(&self, start: f64, end: f64) -> (u32, u32) {
        let (end, n) =
            (if end.is_finite() { end } else { start + self.length }, self.points.len() as u32);
        if end.is_finite() { (self.rank(start), self.rank(end)) } else { (n - 1, n) }
    }

    fn rank(&self, time: f64) -> u32 {
        self.points.partition_point(|&point| point < time) as u32
    }

    /// The forecast's rows that are past: by the clock, or else by the count.
    fn passed(&self, arrival: Arrival, is_inclusive: bool) -> usize {
        match self.expected.timeline.as_ref().zip(arrival.at) {
            Some((log, now)) => log.rows_before(if is_inclusive { now.next_up() } else { now }),
            None => {
                let share =
                    arrival.position.saturating_sub(self.start) as f64 / self.horizon.max(1.0);
                (share.min(1.0) * self.expected.len() as f64) as usize + usize::from(is_inclusive)
            }
        }
    }

    fn is_due(&self, arrival: Arrival) -> bool {
        self.sums.is_empty() || self.passed(arrival, true) as u64 > self.due
    }

    fn solve(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        let (n_rows, passed) = (self.expected.len(), self.passed(arrival, false));
        let seen = arrival.position.saturating_sub(self.start) as f64;
        let now = arrival.at.filter(|_| self.expected.timeline.is_some());
        if arrival.position == 0
            && arrival.claim.is_some_and(|own| own.books.open().next().is_some())
        {
            self.skipped = passed as u64;
        }
        let watched = (passed as u64).saturating_sub(self.skipped) as f64;
        let (rest, total) = match now {
            Some(_) => {
                (passed..n_rows, (n_rows - passed) as f64 * (seen + PRIOR) / (watched + PRIOR))
            }
            None => (0..n_rows, (self.horizon - seen).max(0.0)),
        };
        let rows = spaced(rest, MOST_ROWS, 0.5);
        let mass = total / rows.len().max(1) as f64;
        let rows: Vec<Example> = rows
            .map(|i| self.expected.get(i))
            .filter(|own| own.cancelled.is_infinite() && mass > 0.0)
            .collect();

        let past = spaced(0..passed, MOST_ROWS, 0.5).map(|i| self.expected.get(i).cancelled);
        let open: Vec<f64> =
            past.filter(|&cancelled| now.is_some_and(|now| cancelled > now)).collect();
        let stays =
            1.0 - open.iter().filter(|at| at.is_finite()).count() as f64 / open.len().max(1) as f64;
        let hold = |resource, units: f64, (start, end)| Hold {
            resource,
            units: stays * units,
            start,
            end,
        };
        let (mut holds, n) = (Vec::new(), self.points.len());
        let envelope = arrival.claim.map(|claim| claim.books.envelope());
        if let Some((books, envelope)) =
            arrival.claim.map(|claim| claim.books).zip(envelope.as_ref())
        {
            let open = books.open().map(|own| own.hold);
            holds
                .extend(open.map(|own| hold(own.vertex, own.units, self.span(own.start, own.end))));
            let unlisted = |u| hold(u, books.unlisted(u) as f64, (0, n as u32));
            holds.extend((0..free.len() as u32).map(unlisted));
            holds.extend(envelope.closures.iter().map(|own| Hold {
                resource: own.vertex,
                units: own.units,
                start: self.rank(own.start),
                end: self.rank(own.end),
            }));
        }
        let request = |v: u32| {
            let Example { row, sizes, start, end, .. } = rows[v as usize];
            let (start, end) = self.span(start, end);
            Request { row, sizes, start, end }
        };
        let capacity = envelope.as_ref().map_or(free, |envelope| &envelope.most);
        let stretches = packing::bid_prices(capacity, rows.len() as u32, request, mass, holds)?;

        room_for(8 * (free.len() * (n + 1)) as u64)?;
        self.sums = vec![0.0; free.len() * (n + 1)];
        for stretch in stretches {
            let (first, share) = (
                stretch.resource as usize * (n + 1) + 1,
                stretch.worth / stretch.ranks.len() as f64,
            );
            stretch.ranks.for_each(|rank| self.sums[first + rank as usize] = share);
        }
        for sums in self.sums.chunks_mut(n + 1) {
            (1..=n).for_each(|rank| sums[rank] += sums[rank - 1]);
        }
        self.due = (passed + n_rows / SOLVES + 1) as u64;
        Ok(())
    }

    fn cost(&self, arrival: Arrival, i: usize) -> f64 {
        let claim = arrival.claim;
        let (start, end) = claim.map_or((0, 1), |claim| self.span(claim.start, claim.end));
        let first = arrival.neighbors[i] as usize * (self.points.len() + 1);
        let sum = |rank: u32| self.sums.get(first + rank as usize).copied().unwrap_or(0.0);
        claim.map_or(1.0, |claim| claim.units(i)) * (sum(end.max(start)) - sum(start))
    }

    /// Of the edges that gain the most, the one with the most room for each request that can use it.
    fn pick(&self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let edges = arrival.row().edges().enumerate().filter(|&(_, (u, _))| free.has(u));
        let gains = edges.map(|(i, (u, w))| (u, w, w * (1.0 + TOLERANCE) - self.cost(arrival, i)));
        let best =
            gains.clone().map(|(.., gain)| gain).reduce(f64::max).filter(|&best| best >= 0.0)?;
        let ease = |u: u32| {
            free.units(u) as f64 / self.degrees.get(u as usize).map_or(0.5, |own| own.max(0.5))
        };
        let tied =
            gains.filter(|&(_, weight, gain)| gain >= best - TOLERANCE * weight).map(|(u, ..)| u);
        tied.reduce(|best, u| if ease(u) > ease(best) { u } else { best })
    }
}

impl Policy for BidPrices {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        self.get_ready(arrival, free).map(|()| self.pick(arrival, free))
    }

    fn get_ready(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        if self.is_due(arrival) { self.solve(arrival, free) } else { Ok(()) }
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        Ok((!self.is_due(arrival)).then(|| self.pick(arrival, free)))
    }

    fn price(&self, arrival: Arrival, i: usize, _: &Supply) -> Option<f64> {
        Some(self.cost(arrival, i) / (1.0 + TOLERANCE))
    }

    fn resupply(&mut self, _: Change, _: &Supply) {}

    /// A claim that it did not choose brings the next solve one row nearer.
    fn hear(&mut self, event: Event) {
        match event {
            Event::Capacity { .. } => self.sums.clear(),
            Event::Recorded(_) | Event::Amended { .. } => self.due = self.due.saturating_sub(1),
            Event::Released { .. } | Event::Ended { .. } => {}
        }
    }

    /// Any arrival may meet a solve.
    fn longest_step(&self, _: u64) -> u64 {
        1 << 24
    }

    fn save(&self, record: &mut Record) {
        record.put("due", self.due);
        record.put("skipped", self.skipped);
        record.put("prices.len", self.sums.len() as u64);
        record.put("prices", self.sums.clone());
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.sums = record.reals("prices", record.count("prices.len")? as usize)?;
        self.skipped = record.count_or_zero("skipped")?;
        record.count("due").map(|due| self.due = due)
    }
}
