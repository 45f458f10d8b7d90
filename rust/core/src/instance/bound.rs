//! An instance's claims as a packing problem: its bound in hindsight, and when units were short.

use std::sync::Arc;

use super::{Extent, Instance};
use crate::graph::{Row, Rows, Stretch, Supply};
use crate::optimum::packing::{self, Hold, Request};
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::time::{Tick, Time};

/// A stretch of time in which a resource is a bottleneck. A time that is absent is open.
pub struct Shortage {
    pub vertex: u32,
    pub start: Option<Time>,
    pub end: Option<Time>,
    /// What one more unit for that time would add to the bound, at the margin.
    pub worth: f64,
}

/// The claims and the closures, with each time as its rank among the distinct ones.
struct Ranked<'a> {
    instance: &'a Instance,
    type_of: &'a [u32],
    times: Vec<Time>,
    spans: Vec<[u32; 2]>,
    /// The most units that each resource has, and those of them that are closed for a time.
    capacity: Arc<Supply>,
    closures: Vec<Hold>,
}

impl<'a> Ranked<'a> {
    fn new(instance: &'a Instance, type_of: &'a [u32]) -> Result<Self> {
        instance.check_is_timed_if_dated()?;
        let (capacity, closed) = instance.capacity().as_closures(Tick::EARLIEST);
        let (times, spans, closures) = Default::default();
        let mut ranked = Self { instance, type_of, times, spans, capacity, closures };
        if closed.is_empty() && !instance.times().is_some_and(|times| times.has_ends()) {
            return Ok(ranked);
        }
        let n = type_of.len();
        room_for(160 * (n + closed.len()) as u64)?;
        let of_requests = (0..n).map(|v| instance.surely_held(v, type_of[v]));
        let spans = of_requests.chain(closed.iter().map(|(_, own)| [own.start, own.end]));
        let places = spans.flatten().enumerate();
        let mut all = Vec::from_iter(places.filter_map(|(place, time)| Some((time?, place))));
        all.sort_unstable_by_key(|(time, _)| time.tick());
        ranked.spans = vec![[0, u32::MAX]; n + closed.len()];
        for equal in all.chunk_by(|a, b| a.0.tick() == b.0.tick()) {
            equal
                .iter()
                .for_each(|(_, at)| ranked.spans[at / 2][at % 2] = ranked.times.len() as u32);
            ranked.times.push(equal[0].0);
        }
        let hold = |([start, end], &(resource, own)): ([u32; 2], &(u32, Stretch))| Hold {
            resource,
            units: own.units as f64,
            start,
            end,
        };
        ranked.closures = ranked.spans.drain(n..).zip(&closed).map(hold).collect();
        Ok(ranked)
    }

    /// One that is cancelled earns nothing, so it may as well be refused.
    fn request(&self, v: u32) -> Request<'a> {
        let Self { instance, type_of, spans, .. } = self;
        let [start, end] = spans.get(v as usize).copied().unwrap_or([0, u32::MAX]);
        let stands =
            instance.times().is_none_or(|times| times.span(v as usize).cancelled.is_none());
        let row = if stands { instance.types().row(type_of[v as usize]) } else { Row::from(&[]) };
        Request { row, sizes: instance.units(v as usize), start, end }
    }

    /// The weights and the sizes of each request's edges to resources that are large enough
    /// throughout its span.
    fn fitting_edges(&self) -> Result<[Rows; 2]> {
        let (mut weights, mut sizes) = (Rows::empty(true), Rows::empty(true));
        let tick = |rank: u32| Tick::or_never(self.times.get(rank as usize));
        for request in (0..self.type_of.len() as u32).map(|v| self.request(v)) {
            let span = (tick(request.start), tick(request.end));
            let fits = |&(u, _, size): &(u32, f64, f64)| {
                let roster = self.instance.capacity().roster(u);
                roster.stretches_in(span).all(|stretch| size <= stretch.units as f64)
            };
            let (neighbors, own_weights, own_sizes): (Vec<_>, Vec<_>, Vec<_>) =
                request.edges().filter(fits).collect();
            weights.push(Row { neighbors: &neighbors, weights: &own_weights })?;
            sizes.push(Row { neighbors: &neighbors, weights: &own_sizes })?;
        }
        Ok([weights, sizes])
    }

    fn mean_length(&self) -> f64 {
        let length = |&[start, end]: &[u32; 2]| {
            Some(self.times.get(end as usize)?.since(&self.times[start as usize]))
        };
        let (sum, n) =
            self.spans.iter().filter_map(length).fold((0.0, 0.0), |(s, n), x| (s + x, n + 1.0f64));
        sum / n.max(1.0)
    }
}

impl Instance {
    pub(crate) fn check_is_timed_if_dated(&self) -> Result<()> {
        let Some(step) = self.capacity().times().next() else { return Ok(()) };
        ensure!(
            self.times().is_some(),
            "the capacities change with time, so the requests need times; give them with with_times"
        );
        let first = self.times().and_then(|times| times.earliest());
        first.map_or(Ok(()), |first| step.check_sort("the time of each capacity", first, "at"))
    }

    /// The span in which request `v`, of type `t`, counts against the capacity. If nobody knows its
    /// end ahead it may run over into a time of less capacity, so it counts only up to there.
    fn surely_held(&self, v: usize, t: u32) -> [Option<Time>; 2] {
        let Some(times) = self.times() else { return [None; 2] };
        let (at, span) = (&times.at()[v], times.span(v));
        let start = *span.start.filter(|start| start.tick() > at.tick()).unwrap_or(at);
        let mut end = span.end.copied();
        if span.is_end_hidden && end.is_some() && self.capacity().is_dated() {
            for roster in self.types().get(t).iter().map(|&u| self.capacity().roster(u)) {
                let stretches =
                    || roster.stretches_in((start.tick(), Tick::or_never(end.as_ref())));
                let cut = stretches().zip(stretches().skip(1)).find(|(a, b)| b.units < a.units);
                end = cut.map_or(end, |(_, lower)| lower.start);
            }
        }
        [Some(start), end]
    }

    pub(super) fn bound(&self) -> Result<f64> {
        let type_of = self.type_of()?;
        let (ranked, n) = (Ranked::new(self, &type_of)?, type_of.len() as u32);
        if ranked.closures.is_empty() {
            return packing::bound(&ranked.capacity, n, |v| ranked.request(v), Vec::new());
        }
        let [weights, sizes] = ranked.fitting_edges()?;
        let request =
            |v| Request { row: weights.row(v), sizes: sizes.row(v).weights, ..ranked.request(v) };
        packing::bound(&ranked.capacity, n, request, ranked.closures.clone())
    }

    /// Those that meet the time `during`, and the share of each request that the bound serves.
    /// Moments of shortage that are closer together than the mean claim lasts count as one stretch.
    pub fn shortages(&self, during: Extent) -> Result<(Vec<Shortage>, Vec<f64>)> {
        let type_of = self.type_of()?;
        let (ranked, n) = (Ranked::new(self, &type_of)?, type_of.len() as u32);
        let closures = ranked.closures.clone();
        let prices = packing::prices(&ranked.capacity, n, |v| ranked.request(v), closures)?;
        let (first, last) =
            (Tick::or_earliest(during[0].as_ref()), Tick::or_never(during[1].as_ref()));
        let (time, length) =
            (|rank: u32| ranked.times.get(rank as usize).copied(), ranked.mean_length());
        let mut shortages = Vec::<Shortage>::new();
        for stretch in prices.stretches {
            let (vertex, start, end) =
                (stretch.resource, time(stretch.ranks.start), time(stretch.ranks.end));
            if Tick::or_never(end.as_ref()) <= first || last <= Tick::or_earliest(start.as_ref()) {
                continue;
            }
            let is_near = |last: &&mut Shortage| {
                last.vertex == vertex
                    && start.zip(last.end).is_some_and(|(start, end)| start.since(&end) <= length)
            };
            match shortages.last_mut().filter(is_near) {
                Some(last) => (last.end, last.worth) = (end, last.worth + stretch.worth),
                None => shortages.push(Shortage { vertex, start, end, worth: stretch.worth }),
            }
        }
        Ok((shortages, prices.served))
    }
}
