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
//!
//! [`groups`] and [`points`] make the [`program`] small. Each pass of the [`search`] then moves the
//! [`amounts`] that the edges serve, and the prices in their [`blocks`]. After each round of passes,
//! the [`certificate`] gives the two bounds.

mod amounts;
mod blocks;
mod certificate;
mod groups;
mod lanes;
mod points;
mod program;
mod search;
mod shortages;
mod tally;

use crate::graph::{Row, Supply};
use crate::support::error::Result;
use program::{Program, Terms};
use search::{Accuracy, search};
pub use shortages::Prices;

const FOR_BOUND: Accuracy = Accuracy { gap: 0.002, polished_gap: 1e-8, polishing_work: 200_000 };
/// Prices settle later than values.
const FOR_PRICES: Accuracy = Accuracy { polishing_work: 4_000_000, ..FOR_BOUND };
/// A forecast is itself far rougher than this.
const FOR_FORECAST: Accuracy = Accuracy { gap: 0.005, polished_gap: 1e-5, polishing_work: 400_000 };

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

/// An upper bound that is within 0.2% of the program's value, unless the work reaches its cap.
///
/// Takes O(edges) space, and O(edges) time for each of its passes, usually 50 to 200.
pub fn bound<'a>(
    capacity: &Supply,
    n_requests: u32,
    request: impl Fn(u32) -> Request<'a>,
    holds: Vec<Hold>,
) -> Result<f64> {
    let program =
        Program::new(capacity, n_requests, request, Terms { spare: 0.0, mass: 1.0, holds })?;
    let upper = search(&program, FOR_BOUND)?.upper;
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
    Ok(Prices::of(&program, &search(&program, FOR_PRICES)?))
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
    Ok(Prices::of(&program, &search(&program, FOR_FORECAST)?))
}
