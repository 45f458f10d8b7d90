//! An instance's claims as a packing problem: its bound in hindsight, and when units were short.

use super::Instance;
use crate::graph::Row;
use crate::optimum::packing::{self, Request};
use crate::support::error::Result;
use crate::support::limits::room_for;
use crate::time::Time;

/// A stretch of time in which a resource is a bottleneck. A time that is absent is open.
pub struct Shortage {
    pub vertex: u32,
    pub start: Option<Time>,
    pub end: Option<Time>,
    /// What one more unit for that time would add to the bound, at the margin.
    pub worth: f64,
}

/// The claims, with each time as its rank among the distinct ones.
struct Ranked<'a> {
    instance: &'a Instance,
    type_of: &'a [u32],
    times: Vec<Time>,
    spans: Vec<[u32; 2]>,
}

impl<'a> Ranked<'a> {
    fn new(instance: &'a Instance, type_of: &'a [u32]) -> Result<Self> {
        let mut ranked = Self { instance, type_of, times: Vec::new(), spans: Vec::new() };
        let Some(times) = instance.times().filter(|times| times.has_ends()) else {
            return Ok(ranked);
        };
        room_for(120 * type_of.len() as u64)?;
        let mut all = Vec::with_capacity(2 * type_of.len());
        for (row, at) in times.at().iter().enumerate() {
            let span = times.span(row);
            all.push((span.start.filter(|start| start.tick() > at.tick()).unwrap_or(at), 2 * row));
            all.extend(span.end.map(|end| (end, 2 * row + 1)));
        }
        all.sort_unstable_by_key(|(time, _)| time.tick());
        ranked.spans = vec![[0, u32::MAX]; type_of.len()];
        for equal in all.chunk_by(|a, b| a.0.tick() == b.0.tick()) {
            equal
                .iter()
                .for_each(|(_, at)| ranked.spans[at / 2][at % 2] = ranked.times.len() as u32);
            ranked.times.push(*equal[0].0);
        }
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
    pub(super) fn bound(&self) -> Result<f64> {
        let type_of = self.type_of()?;
        let ranked = Ranked::new(self, &type_of)?;
        packing::bound(self.capacity(), type_of.len() as u32, |v| ranked.request(v))
    }

    /// With the share of each request that the bound serves. Moments of shortage that are closer
    /// together than the mean claim lasts count as one stretch.
    pub fn shortages(&self) -> Result<(Vec<Shortage>, Vec<f64>)> {
        let type_of = self.type_of()?;
        let ranked = Ranked::new(self, &type_of)?;
        let prices = packing::prices(self.capacity(), type_of.len() as u32, |v| ranked.request(v))?;
        let (time, length) =
            (|rank: u32| ranked.times.get(rank as usize).copied(), ranked.mean_length());
        let mut shortages = Vec::<Shortage>::new();
        for stretch in prices.stretches {
            let (vertex, start, end) =
                (stretch.resource, time(stretch.ranks.start), time(stretch.ranks.end));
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
