//! The solver for weights that are a *worth* of the vertices of one side, or the sum of one of each
//! side. There the auction is slow, because nearly every choice is a tie.
//!
//! The units of one side that can be matched together form a matroid, so [`greedy`] finds the best.
//! It need look only at the *contested* vertices, which some maximum matching leaves short. They
//! share their neighbours with no other vertex, and always fill them. So a side's turn does not change
//! which units of the other side are matched (Dulmage and Mendelsohn).

use super::arcs::Arcs;
use super::floor::{CACHED, Floor};
use super::grid::Grid;
use super::market::Market;
use super::{Problem, greedy};
use crate::graph::Supply;
use crate::optimum;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// Holding back the lightest goes on while it cuts the units that are short by this factor.
const PROGRESS: u64 = 4;

/// For each vertex. A side without worths has none.
#[derive(Default)]
pub(super) struct Worths {
    pub online: Vec<f64>,
    pub offline: Vec<f64>,
}

impl Worths {
    /// If the edges of each vertex of one side all have the same weight.
    pub fn of_one_side(problem: Problem) -> Result<Option<Self>> {
        if problem.weights.is_sorted_by(|a, b| a == b) {
            return Ok(Some(Self::default()));
        }
        if let Some(online) = one_weight(problem, problem.types.len(), |t, _| t)? {
            return Ok(Some(Self { online, ..Self::default() }));
        }
        let offline = one_weight(problem, problem.capacity.len(), |_, u| u)?;
        Ok(offline.map(|offline| Self { offline, ..Self::default() }))
    }

    /// A market with an optimal matching, unless the searches take too long.
    pub fn solve<'a>(&self, problem: Problem<'a>, grid: Grid) -> Result<Option<Market<'a, f64>>> {
        let mut market = Market::new(problem, grid)?;
        market.adopt(&optimum::solve(problem.types, problem.counts, problem.capacity)?)?;
        for (is_online, worths) in [(true, &self.online), (false, &self.offline)] {
            if !worths.is_empty() && !choose_best(&mut market, is_online, worths)? {
                return Ok(None);
            }
        }
        Ok(Some(market))
    }
}

/// The one weight of the edges at each `end`, or 0 where there are none.
fn one_weight(
    problem: Problem,
    len: usize,
    end: impl Fn(u32, u32) -> u32,
) -> Result<Option<Vec<f64>>> {
    room_for(8 * len as u64)?;
    let (mut worths, mut pace) = (vec![0.0; len], Pace::default());
    for t in 0..problem.types.len() as u32 {
        for arc in problem.of(t) {
            let known = std::mem::replace(&mut worths[end(t, arc.to) as usize], arc.weight);
            if known != arc.weight && known != 0.0 {
                return Ok(None);
            }
        }
        pace.step(problem.of(t).len())?;
    }
    Ok(Some(worths))
}

/// Makes a maximum matching the best for one side. Returns whether the searches ended in time.
///
/// The last searches of a large part are the longest. But those that it leaves out are nearly its
/// lightest. So these are held back, and a maximum matching of the rest settles most of it at once.
fn choose_best(market: &mut Market<f64>, is_online: bool, worths: &[f64]) -> Result<bool> {
    let (Problem { types, counts, capacity, .. }, mut most_short) = (market.problem, u64::MAX);
    let mut held_back = vec![false; worths.len()];
    loop {
        let (mut contested, short) = if is_online {
            release_contested(market.online_floor()?, &held_back)?
        } else {
            release_contested(market.offline_floor()?, &held_back)?
        };
        if contested.len() <= CACHED || short > most_short {
            contested.extend((0..worths.len() as u32).filter(|&v| held_back[v as usize]));
            return if is_online {
                greedy::add(market.online_floor()?, &contested, worths)
            } else {
                greedy::add(market.offline_floor()?, &contested, worths)
            };
        }
        room_for(8 * worths.len() as u64)?;
        let stock = if is_online { &market.online.stock } else { &market.offline.stock };
        let (mut units, mut left) = (vec![0; worths.len()], short);
        contested.sort_unstable_by_key(|&v| (worths[v as usize].to_bits(), v));
        for v in contested.into_iter().map(|v| v as usize) {
            held_back[v] = left > 0;
            units[v] = if left > 0 { 0 } else { stock[v].units };
            left = left.saturating_sub(stock[v].units);
        }
        market.adopt(&if is_online {
            optimum::solve(types, &units, capacity)?
        } else {
            optimum::solve(types, counts, &Supply::new(units)?)?
        })?;
        most_short = short / PROGRESS;
    }
}

/// Frees and returns the contested bidders, with the number of their units that were short. The
/// matching must be a maximum one of those that are not `held_back`.
fn release_contested<A: Arcs>(floor: Floor<f64, A>, held_back: &[bool]) -> Result<(Vec<u32>, u64)> {
    let (Floor { arcs, bidders, sellers, flow, lots, .. }, mut pace) = (floor, Pace::default());
    let free = |v: &u32| if held_back[*v as usize] { 0 } else { bidders.stock[*v as usize].free };
    let mut contested: Vec<u32> = (0..held_back.len() as u32).filter(|v| free(v) > 0).collect();
    let (short, mut done) = (contested.iter().map(free).sum(), 0);
    while let Some(&bidder) = contested.get(done) {
        for arc in arcs.of(bidder) {
            let seller = &mut sellers.stock[arc.to as usize];
            for lot in lots.of(seller).iter().map(|entry| entry.item) {
                let rival = &mut bidders.stock[lot.bidder as usize];
                contested.extend((rival.free == 0).then_some(lot.bidder));
                rival.free += flow.get(lot.edge);
                flow.set(lot.edge, 0);
            }
            (seller.free, seller.n_lots) = (seller.units, 0);
        }
        pace.step(arcs.of(bidder).len())?;
        done += 1;
    }
    Ok((contested, short))
}
