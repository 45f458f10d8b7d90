//! Bid prices (Talluri and van Ryzin): the duals of a linear program on the rest of the forecast,
//! scaled by today's pace and solved again now and then.
//!
//! A request that pays just its price is *marginal*. The program serves only some of those, and one
//! is taken if at least half of its like are still to be served: the Bayes selector of Vera and
//! Banerjee. Taking them all would lose in proportion to the length of the day.

use super::parts::examples::{Example, Expected, Source, spaced};
use super::{Arrival, Event, Policy, Setting};
use crate::forecast::Timeline;
use crate::graph::{Change, Supply};
use crate::optimum::packing::{self, Hold, Prices, Request};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

/// A solve comes after this part of the forecast; or near the end, after half of what is left.
const SOLVES: usize = 20;
/// The most moments at which a resource has a price.
const POINTS: usize = 96;
/// A longer forecast is sampled.
const MOST_ROWS: usize = 1 << 15;
/// The arrivals that the forecast's own pace counts for.
const PRIOR: f64 = 30.0;
/// The duals are this close to exact, as a share of a weight.
const TOLERANCE: f64 = 0.01;

#[derive(Clone)]
pub(super) struct BidPrices {
    expected: Expected,
    degrees: Vec<f64>,
    points: Vec<f64>,
    /// The mean length of the forecast's claims, for one that gives no end.
    length: f64,
    /// Each resource's running sums of its prices, from 0 on.
    sums: Vec<f64>,
    /// For each resource and point, the marginal requests that start there and are still expected,
    /// and how many of them are to be served.
    expected_at_margin: Vec<f64>,
    served_at_margin: Vec<f64>,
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
            expected_at_margin: Vec::new(),
            served_at_margin: Vec::new(),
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
        let row_mass = self.expected.timeline.as_ref().map_or(1.0, Timeline::row_mass);
        let watched = row_mass * (passed as u64).saturating_sub(self.skipped) as f64;
        let pace = (seen + PRIOR) / (watched + PRIOR);
        let (rest, total) = match now {
            Some(_) => (passed..n_rows, row_mass * (n_rows - passed) as f64 * pace),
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
        let Prices { stretches, served } =
            packing::bid_prices(capacity, rows.len() as u32, request, mass, holds)?;

        room_for(24 * (free.len() * (n + 1)) as u64)?;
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
        let (mut expected, mut to_serve) = (vec![0.0; self.sums.len()], vec![0.0; self.sums.len()]);
        for (example, served) in rows.iter().zip(served) {
            let span = self.span(example.start, example.end);
            let edges = example.row.edges().enumerate();
            let gains = edges.map(|(i, (u, w))| (u, w, w - example.size(i) * self.cost(u, span)));
            if gains.clone().all(|(_, weight, gain)| gain <= TOLERANCE * weight) {
                for (u, ..) in gains.filter(|&(_, weight, gain)| gain >= -TOLERANCE * weight) {
                    expected[self.place(u, span.0)] += mass;
                    to_serve[self.place(u, span.0)] += mass * served;
                }
            }
        }
        (self.expected_at_margin, self.served_at_margin) = (expected, to_serve);
        let step = (n_rows / SOLVES).min(((n_rows - passed) / 2).max(PRIOR as usize));
        self.due = (passed + step + 1) as u64;
        Ok(())
    }

    fn place(&self, u: u32, rank: u32) -> usize {
        u as usize * (self.points.len() + 1) + rank as usize
    }

    /// Of one unit of `u`.
    fn cost(&self, u: u32, (start, end): (u32, u32)) -> f64 {
        let sum = |rank: u32| self.sums.get(self.place(u, rank)).copied().unwrap_or(0.0);
        sum(end.max(start)) - sum(start)
    }

    fn span_of(&self, arrival: Arrival) -> (u32, u32) {
        let (start, end) = arrival.claim.map_or((0.0, f64::INFINITY), |own| (own.start, own.end));
        self.span(start, end)
    }

    /// What the `i`-th edge costs, and whether the arrival is marginal on it.
    fn cost_of_edge(&self, arrival: Arrival, i: usize) -> (f64, bool) {
        let units = arrival.claim.map_or(1.0, |claim| claim.units(i));
        let cost = units * self.cost(arrival.neighbors[i], self.span_of(arrival));
        let weight = arrival.weights.get(i).copied().unwrap_or(1.0);
        (cost, (weight - cost).abs() <= TOLERANCE * weight)
    }

    /// The least weight that gets the `i`-th edge.
    fn least_weight(&self, arrival: Arrival, i: usize) -> f64 {
        let place = self.place(arrival.neighbors[i], self.span_of(arrival).0);
        let counts = self.expected_at_margin.get(place).zip(self.served_at_margin.get(place));
        // Where all requests are worth the same, to refuse one gains nothing.
        let are_alike = arrival.weights.is_empty() && arrival.claim.is_none();
        let takes_marginal =
            are_alike || counts.is_none_or(|(&expected, &served)| 2.0 * served >= expected);
        let slack = if takes_marginal { TOLERANCE } else { -TOLERANCE };
        self.cost_of_edge(arrival, i).0 / (1.0 + slack)
    }

    /// Counts a marginal arrival off what is expected.
    fn count_at_margin(&mut self, arrival: Arrival, choice: Option<u32>) {
        let edges = 0..arrival.neighbors.len();
        let is_taken_at_a_gain =
            |i| Some(arrival.neighbors[i]) == choice && !self.cost_of_edge(arrival, i).1;
        if edges.clone().any(is_taken_at_a_gain) {
            return;
        }
        for i in edges {
            let place = self.place(arrival.neighbors[i], self.span_of(arrival).0);
            if self.expected_at_margin.get(place).is_some_and(|&expected| expected > 0.0)
                && self.cost_of_edge(arrival, i).1
            {
                let expected = (self.expected_at_margin[place] - 1.0).max(0.0);
                let served = self.served_at_margin[place] - f64::from(choice.is_some());
                (self.expected_at_margin[place], self.served_at_margin[place]) =
                    (expected, served.max(0.0));
            }
        }
    }

    /// Of the edges that gain the most, the one with the most room for each request that can use it.
    fn pick(&self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let edges = arrival.row().edges().enumerate().filter(|&(_, (u, _))| free.has(u));
        let paying = edges.filter(|&(i, (_, weight))| weight >= self.least_weight(arrival, i));
        // Of two edges that gain alike, the heavier one is sure to earn more.
        let gain =
            |i: usize, weight: f64| (1.0 + TOLERANCE) * weight - self.cost_of_edge(arrival, i).0;
        let gains = paying.map(|(i, (u, weight))| (u, weight, gain(i, weight)));
        let best = gains.clone().map(|(.., gain)| gain).reduce(f64::max)?;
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
        self.get_ready(arrival, free)?;
        let choice = self.pick(arrival, free);
        self.count_at_margin(arrival, choice);
        Ok(choice)
    }

    fn get_ready(&mut self, arrival: Arrival, free: &Supply) -> Result<()> {
        if self.is_due(arrival) { self.solve(arrival, free) } else { Ok(()) }
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        Ok((!self.is_due(arrival)).then(|| self.pick(arrival, free)))
    }

    fn prices(&self, arrival: Arrival, _: &Supply) -> Option<Vec<f64>> {
        Some((0..arrival.neighbors.len()).map(|i| self.least_weight(arrival, i)).collect())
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
        record.put("margin.len", self.expected_at_margin.len() as u64);
        record.put("margin.expected", self.expected_at_margin.clone());
        record.put("margin.served", self.served_at_margin.clone());
    }

    fn restore(&mut self, record: &Record, _: &Supply) -> Result<()> {
        self.sums = record.reals("prices", record.count("prices.len")? as usize)?;
        if let Some(len) = record.optional("margin.len", Record::count)? {
            self.expected_at_margin = record.reals("margin.expected", len as usize)?;
            self.served_at_margin = record.reals("margin.served", len as usize)?;
        }
        self.skipped = record.count_or_zero("skipped")?;
        record.count("due").map(|due| self.due = due)
    }
}
