//! What a finished run held of each resource, through time.

use super::Instance;
use crate::graph::{NONE, Step, Supply};
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::time::{Tick, Time};

/// From when to when. A time that is absent is open.
pub type Extent = [Option<Time>; 2];

/// A resource's capacity and load, from some time until its next level.
#[derive(Clone, Copy)]
pub struct Level {
    pub vertex: u32,
    pub from: Option<Time>,
    pub capacity: u64,
    pub load: u64,
}

/// A change in the load of a resource.
struct Rise {
    vertex: u32,
    time: Time,
    units: i64,
}

impl Instance {
    /// From its first arrival to its last end.
    pub fn extent(&self) -> Extent {
        let Some(times) = self.times() else { return [None; 2] };
        let ends = (0..times.at().len()).map(|row| times.span(row).end);
        [times.earliest().copied(), ends.max_by_key(|&end| Tick::or_never(end)).flatten().copied()]
    }

    /// The levels of each resource in order of time, from the one that holds when `during` begins.
    /// `run` has each request's partner. A claim that is cancelled counts until then.
    pub fn levels(&self, run: &[u32], [first, last]: Extent) -> Result<Vec<Level>> {
        let (first, last) = (Tick::or_earliest(first.as_ref()), Tick::or_never(last.as_ref()));
        let mut rises = self.rises(run)?;
        for vertex in self.capacity().dated() {
            let steps = self.capacity().roster(vertex).steps;
            rises.extend(
                steps.iter().filter_map(|step| Some(Rise { vertex, time: step.from?, units: 0 })),
            );
        }
        rises.sort_unstable_by_key(|rise| (rise.vertex, rise.time.tick()));
        let mut rises = rises.chunk_by(|a, b| a.vertex == b.vertex && a.time == b.time).peekable();
        room_for((size_of::<Level>() * self.capacity().len()) as u64)?;
        let mut levels = Vec::new();
        for vertex in 0..self.capacity().len() as u32 {
            let (roster, mut load) = (self.capacity().roster(vertex), 0);
            levels.push(Level { vertex, from: None, capacity: roster.at(first), load: 0 });
            while let Some(together) = rises.next_if(|rises| rises[0].vertex == vertex) {
                load += together.iter().map(|rise| rise.units).sum::<i64>();
                let (time, load) = (together[0].time, load as u64);
                if time.tick() <= first {
                    levels.last_mut().expect("it has its first level").load = load;
                } else if time.tick() < last {
                    let capacity = roster.at(time.tick());
                    levels.push(Level { vertex, from: Some(time), capacity, load });
                }
            }
        }
        Ok(levels)
    }

    /// Without times, a request's time is its row.
    fn rises(&self, run: &[u32]) -> Result<Vec<Rise>> {
        let (type_of, times) = (self.type_of()?, self.times());
        let is_known = |&u: &u32| u == NONE || (u as usize) < self.capacity().len();
        ensure!(
            run.len() == type_of.len() && run.iter().all(is_known),
            "the run is of another instance"
        );
        room_for(200 * run.len() as u64)?;
        let mut rises = Vec::new();
        for (v, &vertex) in run.iter().enumerate().filter(|&(_, &u)| u != NONE) {
            let edge = self.types().get(type_of[v]).partition_point(|&own| own < vertex);
            let units = self.units(v).get(edge).map_or(1, |&units| units as i64);
            let span = times.map(|times| times.span(v)).unwrap_or_default();
            let at = times.map_or_else(|| Time::real(v as f64), |times| Ok(times.at()[v]))?;
            let start = *span.start.filter(|start| start.tick() > at.tick()).unwrap_or(&at);
            let end = span.cancelled.or(span.end);
            if start.tick() < Tick::or_never(end) {
                rises.push(Rise { vertex, time: start, units });
                rises.extend(end.map(|&time| Rise { vertex, time, units: -units }));
            }
        }
        Ok(rises)
    }

    /// For each resource, the most units that it had `during` some time, and those of them that
    /// stood idle whenever it had any.
    pub fn idle(&self, run: &[u32], during: Extent) -> Result<(Vec<u64>, Vec<u64>)> {
        let of = |levels: &[Level]| {
            let open = levels.iter().filter(|level| level.capacity > 0);
            let idle = open.clone().map(|level| level.capacity.saturating_sub(level.load)).min();
            (open.map(|level| level.capacity).max().unwrap_or(0), idle.unwrap_or(0))
        };
        Ok(self.levels(run, during)?.chunk_by(|a, b| a.vertex == b.vertex).map(of).unzip())
    }

    /// What the claims of `run` that were not cancelled leave of the capacity `during` some time.
    pub fn capacity_left(&self, run: &[u32], during: Extent) -> Result<Supply> {
        let is_cancelled = |v| self.times().is_some_and(|times| times.span(v).cancelled.is_some());
        let unless_cancelled =
            |(v, &u)| if (v as u64) < self.n_online() && is_cancelled(v) { NONE } else { u };
        let levels =
            self.levels(&Vec::from_iter(run.iter().enumerate().map(unless_cancelled)), during)?;
        let left = |level: &Level| level.capacity.saturating_sub(level.load);
        let by_vertex = || levels.chunk_by(|a, b| a.vertex == b.vertex);
        let mut supply = Supply::new(by_vertex().map(|own| left(&own[0])).collect())?;
        for own in by_vertex() {
            let units = |level| Some(left(level)).filter(|&units| units != left(&own[0]));
            let steps = own[1..].iter().map(|level| Step { from: level.from, units: units(level) });
            supply.set_steps(own[0].vertex, steps.collect())?;
        }
        Ok(supply)
    }
}
