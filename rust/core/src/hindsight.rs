//! What the optimum says of a finished run: what was lost for good, and what more supply is worth.

use crate::graph::{Lists, NONE};
use crate::instance::Instance;
use crate::optimum::alternating::reached;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::time::Time;

pub struct Hindsight {
    /// The arrivals of each type that an optimum leaves unmatched.
    pub losses: Vec<u64>,
    /// What one more unit of each offline vertex would add to the optimum.
    pub worths: Vec<f64>,
}

impl Instance {
    /// For each change in the units in use of a vertex: that vertex, the time since the first
    /// request, and the units from then on. Without times, a request's time is its row.
    pub fn usage(&self, run: &[u32]) -> Result<(Vec<u32>, Vec<f64>, Vec<u64>)> {
        let (type_of, times) = (self.type_of()?, self.times());
        ensure!(run.len() == type_of.len(), "the run is of another instance");
        room_for(100 * run.len() as u64)?;
        let origin = times.and_then(|times| times.earliest());
        let read = |time: Option<&Time>| time.zip(origin).map(|(time, origin)| time.since(origin));
        let mut changes = Vec::new();
        for (v, &u) in run.iter().enumerate().filter(|&(_, &u)| u != NONE) {
            let edge = self.types().get(type_of[v]).partition_point(|&own| own < u);
            let units = self.units(v).get(edge).map_or(1, |&units| units as i64);
            let span = times.map(|times| times.span(v)).unwrap_or_default();
            let at = read(times.map(|times| &times.at()[v])).unwrap_or(v as f64);
            let (start, end) =
                (read(span.start).unwrap_or(at).max(at), read(span.cancelled.or(span.end)));
            if end.is_none_or(|end| start < end) {
                changes.push((u, start, units));
                changes.extend(end.map(|end| (u, end, -units)));
            }
        }
        changes.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let mut steps: (Vec<u32>, Vec<f64>, Vec<u64>) = Default::default();
        for own in changes.chunk_by(|a, b| a.0 == b.0) {
            let mut in_use = 0;
            for together in own.chunk_by(|a, b| a.1 == b.1) {
                in_use += together.iter().map(|change| change.2).sum::<i64>();
                steps.extend([(together[0].0, together[0].1, in_use as u64)]);
            }
        }
        Ok(steps)
    }

    /// `run` has each online vertex's partner, or [`NONE`]. Without weights, the optimum is one
    /// that serves all whom the run served.
    pub fn hindsight(&self, run: &[u32]) -> Result<Hindsight> {
        let (types, type_of, capacity) = (self.types(), self.type_of()?, self.capacity());
        let is_known = |&u: &u32| u == NONE || (u as usize) < capacity.len();
        let fits = run.len() == type_of.len() && run.iter().all(is_known);
        ensure!(fits, "the run is of another instance");
        room_for(16 * (run.len() + types.len() + capacity.len()) as u64)?;
        if self.is_weighted() {
            let best = self.optimum()?;
            let served = |t: u32| best.of_type(t).map(|(_, n)| n).sum::<u64>();
            let losses = self.counts()?.iter().zip(0..).map(|(n, t)| n - served(t)).collect();
            return Ok(Hindsight { losses, worths: self.least_prices()?.to_vec() });
        }
        let mut best = self.optimal_assignment()?;
        serve_all_of(run, &mut best, capacity.len())?;
        let mut losses = vec![0; types.len()];
        type_of.iter().zip(&best).for_each(|(&t, &u)| losses[t as usize] += u64::from(u == NONE));
        let holders = by_partner(&best, type_of.into_owned(), capacity.len())?;
        // One more unit would end an augmenting path wherever one from a loss can reach.
        let [_, ends] = reached(losses.iter().map(|&lost| lost > 0).collect(), types, &holders)?;
        let worths = ends[..capacity.len()].iter().map(|&is_end| f64::from(is_end)).collect();
        Ok(Hindsight { worths, losses })
    }
}

/// An item for each online vertex, listed under its partner. The last list is of the unmatched.
fn by_partner(partners: &[u32], items: Vec<u32>, n_offline: usize) -> Result<Lists> {
    let keys: Vec<u32> = partners.iter().map(|&u| u.min(n_offline as u32)).collect();
    Lists::grouped(n_offline + 1, &keys, items)
}

/// Changes the maximum matching `best` until it serves every vertex that `run` serves (Mendelsohn
/// and Dulmage). Such a vertex takes its partner in `run` from one that had another there, which
/// then does the same. Each vertex moves once.
fn serve_all_of(run: &[u32], best: &mut [u32], n_offline: usize) -> Result<()> {
    let disputed: Vec<u32> =
        best.iter().zip(run).map(|(&u, &own)| if u == own { NONE } else { u }).collect();
    let rivals = by_partner(&disputed, (0..run.len() as u32).collect(), n_offline)?;
    let (mut ousted, mut pace) = (vec![0u32; n_offline], Pace::default());
    for mut v in 0..run.len() {
        while best[v] == NONE && run[v] != NONE {
            let u = run[v];
            best[v] = u;
            let rival = rivals.get(u).get(ousted[u as usize] as usize);
            v = *rival.ok_or_else(|| invalid!("the run is not a matching"))? as usize;
            ousted[u as usize] += 1;
            best[v] = NONE;
            pace.step(16)?;
        }
    }
    Ok(())
}
