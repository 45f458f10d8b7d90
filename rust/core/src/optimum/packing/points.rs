//! The constraints that can bind. A resource is fullest between a start and the end that follows
//! it, so those stretches are its points, if more is asked of it there than it has.

use std::ops::Range;

use super::Hold;
use super::program::Terms;
use crate::graph::{NONE, Supply};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::sum::Sum;

#[derive(Default)]
pub struct Points {
    /// Those that have an edge.
    pub resources: Vec<Resource>,
    /// The ranks between which each point lies.
    pub ranks: Vec<Range<u32>>,
    /// The share of each point that no hold takes.
    pub rooms: Vec<f64>,
}

pub struct Resource {
    pub index: u32,
    pub capacity: f64,
    /// In order of time. The entry after them is no point, so that every span's end is an index
    /// that belongs to its own resource.
    pub points: Range<usize>,
}

impl Points {
    pub fn len(&self) -> usize {
        self.rooms.len()
    }
}

/// Gathers the groups, and then finds the points of all resources in one walk through time.
pub struct Sweep<'a> {
    capacity: &'a Supply,
    terms: &'a Terms,
    /// For each resource, its place among the `tracks`, or [`NONE`].
    track_of: Vec<u32>,
    tracks: Vec<Track>,
    edges: Vec<Edge>,
    /// Each group's edges, and how many requests it stands for.
    groups: Vec<(Range<u32>, f64)>,
    events: Vec<Event>,
}

struct Edge {
    track: u32,
    size: f64,
    /// Among the points of its own resource.
    span: Range<u32>,
}

/// A start or an end of a group, or of a hold. Holds are numbered on from the last group.
#[derive(Clone, Copy)]
struct Event {
    rank: u32,
    is_start: bool,
    owner: u32,
}

/// One resource, up to the time that the walk has reached.
#[derive(Default)]
struct Track {
    resource: u32,
    units: f64,
    asked: Sum,
    held: f64,
    open_edges: i32,
    /// The rank of the last event, if that was a start.
    last_start: Option<u32>,
    /// The ranks of each, and the units that are held there.
    points: Vec<(Range<u32>, f64)>,
}

impl Track {
    #[inline]
    fn meet(&mut self, event: Event) {
        if event.is_start {
            self.last_start = Some(event.rank);
        } else if let Some(start) = self.last_start.take()
            && self.open_edges > 0
            && self.asked.total() + self.held > self.units
        {
            self.points.push((start..event.rank, self.held));
        }
    }
}

impl<'a> Sweep<'a> {
    pub fn new(capacity: &'a Supply, terms: &'a Terms) -> Result<Self> {
        room_for(4 * capacity.len() as u64)?;
        let (tracks, edges, groups, events) = Default::default();
        let track_of = vec![NONE; capacity.len()];
        Ok(Self { capacity, terms, track_of, tracks, edges, groups, events })
    }

    #[inline]
    pub fn add_edge(&mut self, resource: u32, size: f64) {
        let track = &mut self.track_of[resource as usize];
        if *track == NONE {
            *track = self.tracks.len() as u32;
            let units = self.capacity.units(resource) as f64;
            self.tracks.push(Track { resource, units, ..Track::default() });
        }
        self.edges.push(Edge { track: *track, size, span: 0..0 });
    }

    /// It has the edges that were added since the last group.
    pub fn add_group(&mut self, ranks: Range<u32>, count: f64) {
        let first = self.groups.last().map_or(0, |(edges, _)| edges.end);
        self.add_events(ranks, self.groups.len());
        self.groups.push((first..self.edges.len() as u32, count));
    }

    fn add_events(&mut self, ranks: Range<u32>, owner: usize) {
        let event = |rank, is_start| Event { rank, is_start, owner: owner as u32 };
        if !ranks.is_empty() {
            self.events.extend([event(ranks.start, true), event(ranks.end, false)]);
        }
    }

    fn walk(&mut self) -> Result<()> {
        let holds = &self.terms.holds;
        for (i, hold) in holds.iter().enumerate() {
            if hold.units > 0.0 && self.track_of[hold.resource as usize] != NONE {
                self.add_events(hold.start..hold.end, self.groups.len() + i);
            }
        }
        let place = |event: &Event| u64::from(event.rank) << 1 | u64::from(event.is_start);
        self.events.sort_unstable_by_key(place);
        let mut pace = Pace::default();
        for &event in &self.events {
            let sign = if event.is_start { 1 } else { -1 };
            let Some((edges, count)) = self.groups.get(event.owner as usize) else {
                let Hold { resource, units, .. } = holds[event.owner as usize - self.groups.len()];
                let track = &mut self.tracks[self.track_of[resource as usize] as usize];
                track.meet(event);
                track.held += f64::from(sign) * units;
                continue;
            };
            pace.step(8 * edges.len())?;
            for edge in &mut self.edges[edges.start as usize..edges.end as usize] {
                let track = &mut self.tracks[edge.track as usize];
                track.meet(event);
                track.asked.add(f64::from(sign) * count * edge.size);
                track.open_edges += sign;
                let side = if event.is_start { &mut edge.span.start } else { &mut edge.span.end };
                *side = track.points.len() as u32;
            }
        }
        Ok(())
    }

    /// The points, and the share and the span of each edge in the order in which they were added.
    pub fn finish(mut self) -> Result<(Points, impl Iterator<Item = (f64, Range<u32>)> + use<>)> {
        self.walk()?;
        let (mut points, mut places) = (Points::default(), vec![(0, 0.0); self.tracks.len()]);
        for &t in self.track_of.iter().filter(|&&t| t != NONE) {
            let track = std::mem::take(&mut self.tracks[t as usize]);
            let (first, capacity) = (points.len(), track.units + self.terms.spare);
            points.ranks.extend(track.points.iter().map(|(ranks, _)| ranks.clone()));
            points
                .rooms
                .extend(track.points.iter().map(|(_, held)| (1.0 - held / capacity).max(0.0)));
            let own = first..points.len();
            points.resources.push(Resource { index: track.resource, capacity, points: own });
            points.ranks.push(0..0);
            points.rooms.push(0.0);
            places[t as usize] = (first as u32, capacity);
        }
        let placed = self.edges.into_iter().map(move |Edge { track, size, span }| {
            let (first, capacity) = places[track as usize];
            let share = if size > 0.0 { size / capacity } else { 0.0 };
            (share, first + span.start..first + span.end)
        });
        Ok((points, placed))
    }
}
