//! What the optimum says of a finished run: what was lost for good, and what more supply is worth.

use crate::graph::{Lists, NONE};
use crate::instance::Instance;
use crate::optimum::alternating::reached;
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

pub struct Hindsight {
    /// The arrivals of each type that an optimum leaves unmatched.
    pub losses: Vec<u64>,
    /// What one more unit of each offline vertex would add to the optimum.
    pub worths: Vec<f64>,
}

impl Instance {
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
