//! Finds the least exact duals of a matching, which exist only if it is optimal.
//!
//! A price is the most that an alternating path from its vertex gains. Dijkstra's search finds
//! those paths, with the market's duals as potentials. They are a little off, so a vertex may be
//! visited again; once the slack along any path is less than the weights' grain, none is.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::grid::Steps;
use super::market::Market;
use crate::graph::Lists;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// More visits than this to one vertex suggest a cycle that gains.
const MOST_VISITS: u8 = 8;

/// The least prices, or `None` if the matching is not optimal or the duals are too rough to tell.
pub(super) fn least_prices<S: Steps>(market: &Market<S>) -> Result<Option<Vec<f64>>> {
    let Market { problem, grid, online, offline, flow, pairs, .. } = market;
    let (items, n_types, n_offline) =
        (problem.types.items(), online.free.len(), offline.free.len());
    room_for(100 * (n_types + n_offline + pairs.len()) as u64)?;
    let weight = |edge: usize| i128::of(problem.weights[edge], *grid);
    let keys: Vec<u32> = pairs.iter().map(|pair| items[pair.edge as usize]).collect();
    let pairs_of = Lists::grouped(n_offline, &keys, (0..pairs.len() as u32).collect())?;

    // An edge that can carry no more may gain any amount, which one of its ends can take up.
    let duals = online.dual.iter().chain(&offline.dual);
    let mut rough: Vec<i128> = duals.map(|dual| dual.whole()).collect();
    for pair in pairs {
        let (t, edge) = (pair.t as usize, pair.edge as usize);
        let u = items[edge] as usize;
        if flow[edge] == online.units[t] {
            rough[t] = weight(edge) - rough[n_types + u];
        } else if flow[edge] == offline.units[u] {
            rough[n_types + u] = weight(edge) - rough[t];
        }
    }

    let profit = |&free: &u64| if free > 0 { 0 } else { i128::PROHIBITIVE };
    let mut exact: Vec<i128> = online.free.iter().map(profit).collect();
    exact.resize(n_types + n_offline, 0);
    let key = |v: usize, exact: i128| if v < n_types { exact - rough[v] } else { rough[v] - exact };
    let sources = (0..exact.len()).filter(|&v| exact[v] == 0);
    let mut queue: BinaryHeap<_> = sources.map(|v| Reverse((key(v, 0), v))).collect();
    let (mut visits, mut pace) = (vec![0; exact.len()], Pace::default());
    while let Some(Reverse((queued, v))) = queue.pop() {
        if queued != key(v, exact[v]) {
            continue;
        }
        visits[v] += 1;
        if visits[v] > MOST_VISITS {
            return Ok(None);
        }
        if v < n_types {
            for edge in problem.types.span(v as u32) {
                let (u, price) = (items[edge] as usize, weight(edge) - exact[v]);
                if price > exact[n_types + u] && offline.units[u] > 0 {
                    if offline.free[u] > 0 {
                        return Ok(None);
                    }
                    exact[n_types + u] = price;
                    queue.push(Reverse((key(n_types + u, price), n_types + u)));
                }
            }
            pace.step(problem.types.span(v as u32).len())?;
        } else {
            for &pair in pairs_of.get((v - n_types) as u32) {
                let pair = pairs[pair as usize];
                let (t, profit) = (pair.t as usize, weight(pair.edge as usize) - exact[v]);
                if profit < 0 {
                    return Ok(None);
                }
                if profit < exact[t] {
                    exact[t] = profit;
                    queue.push(Reverse((key(t, profit), t)));
                }
                pace.step(0)?;
            }
        }
    }

    let mut prices: Vec<f64> = exact[n_types..].iter().map(|&p| grid.to_weight(p)).collect();
    // The weights of a vertex without units need not fit the grid.
    if offline.units.contains(&0) {
        for t in (0..n_types).filter(|&t| online.units[t] > 0) {
            let profit = grid.to_weight(exact[t]);
            for edge in problem.types.span(t as u32) {
                let u = items[edge] as usize;
                if offline.units[u] == 0 {
                    prices[u] = prices[u].max(problem.weights[edge] - profit);
                }
            }
        }
    }
    Ok(Some(prices))
}
