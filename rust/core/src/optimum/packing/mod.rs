//! An upper bound on what claims with spans and sizes can earn: the value of the linear program
//! in which a request may be served in part. The optimum itself is NP-hard.
//!
//! - A *point* is a stretch of time in which one resource is asked for more than it has. Each is
//!   one constraint.
//! - An edge's *share* is its size over its resource's capacity, so each point has room for 1.
//! - A point's *price* is that of the whole resource. An edge *costs* its share of the prices in
//!   its span, and *gains* its weight less that cost.
//!
//! Any prices prove an upper bound: their sum, plus each request's best gain. Any fractional
//! solution that fits proves a lower one. The search ends when the two are close.

mod certificate;
mod program;
mod search;
mod shortages;
mod steps;

use crate::graph::{Row, Supply};
use crate::support::error::Result;
use program::{Program, Terms};
use search::search;
pub use shortages::Prices;

/// A search may read so many edges to go on beyond its usual gap. Prices settle later than values.
const CLOSE: usize = 200_000;
const CLOSER: usize = 4_000_000;

/// One request. Its times are ranks, and it holds its units from `start` up to `end`.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub row: Row<'a>,
    /// Whole numbers parallel to the neighbours, or one for them all, or empty if each is 1.
    pub sizes: &'a [f64],
    pub start: u32,
    pub end: u32,
}

impl Request<'_> {
    /// Each neighbour with its weight and size.
    pub(crate) fn edges(self) -> impl Iterator<Item = (u32, f64, f64)> + Clone {
        let size = move |i: usize| self.sizes.get(i).or(self.sizes.first()).map_or(1.0, |&s| s);
        self.row.edges().enumerate().map(move |(i, (u, weight))| (u, weight, size(i)))
    }
}

/// Units that are taken already, or closed.
#[derive(Clone, Copy)]
pub struct Hold {
    pub resource: u32,
    pub units: f64,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Copy, Debug)]
pub struct Bound {
    /// No assignment earns more, but for rounding in the last bits.
    pub upper: f64,
    /// A fractional solution earns this much.
    pub lower: f64,
}

/// An upper bound that is within 0.2% of the program's value, unless the work reaches its cap.
///
/// Takes O(edges) space, and O(edges) time for each of some hundreds of passes.
pub fn bound<'a>(
    capacity: &Supply,
    n_requests: u32,
    request: impl Fn(u32) -> Request<'a>,
    holds: Vec<Hold>,
) -> Result<f64> {
    let program =
        Program::new(capacity, n_requests, request, Terms { spare: 0.0, mass: 1.0, holds })?;
    let upper = search(&program, CLOSE)?.bound.upper;
    // Whole weights earn a whole number, which a bound that is this close may as well be.
    let is_whole =
        program.has_whole_weights() && (upper - upper.round()).abs() <= (1e-7 * upper).min(0.1);
    Ok(if is_whole { upper.round() } else { upper })
}

/// When each resource was short, and what one more unit would have added.
pub fn prices<'a>(
    capacity: &Supply,
    n_requests: u32,
    request: impl Fn(u32) -> Request<'a>,
    holds: Vec<Hold>,
) -> Result<Prices> {
    // Where a resource is exactly full, any price from what one more unit would add to what one
    // less would lose is optimal. A sliver of spare capacity picks the first.
    const SLIVER: f64 = 1.0 / 32.0;
    let program =
        Program::new(capacity, n_requests, request, Terms { spare: SLIVER, mass: 1.0, holds })?;
    Ok(Prices::of(&program, &search(&program, CLOSER)?))
}

/// The duals if each request comes `mass` times, beside the `holds`.
pub fn bid_prices<'a>(
    capacity: &Supply,
    n_requests: u32,
    request: impl Fn(u32) -> Request<'a>,
    mass: f64,
    holds: Vec<Hold>,
) -> Result<Prices> {
    let program = Program::new(capacity, n_requests, request, Terms { spare: 0.0, mass, holds })?;
    Ok(Prices::of(&program, &search(&program, CLOSER / 4)?))
}
