//! The demand that no example speaks for. It takes all units to be alike, so it has one price.

use crate::graph::{Row, Supply};
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

/// How many of the latest offers are kept.
pub(super) const KEPT: usize = 256;
/// Below 1, since a unit that is left over earns nothing.
const PRICE_PER_OFFER: f64 = 0.85;

#[derive(Clone)]
pub(super) struct Background {
    /// The heaviest free edge of each recent arrival, or 0, in a ring.
    offers: Vec<f64>,
    /// The last weight seen at each offline vertex, or 0.
    last_weights: Vec<f64>,
    /// Sums of the relative gap between an edge and the last one: at its own vertex, and at any.
    own_gaps: f64,
    any_gaps: f64,
    last_weight: f64,
}

/// What the background would do if it were all of the demand.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    pub price: f64,
    /// What the last unit sold would earn.
    pub offer: f64,
    /// The share of the supply that it would take.
    pub usage: f64,
}

impl Background {
    pub fn new(n_offline: usize) -> Result<Self> {
        room_for(8 * n_offline as u64)?;
        let last_weights = vec![0.0; n_offline];
        Ok(Self {
            offers: Vec::new(),
            last_weights,
            own_gaps: 0.0,
            any_gaps: 0.0,
            last_weight: 0.0,
        })
    }

    pub fn extend_to(&mut self, n_offline: usize) {
        self.last_weights.resize(n_offline, 0.0);
    }

    pub fn observe(&mut self, row: Row, position: u64, free: &Supply) {
        let offer = row.best(free, |_, weight| weight).map_or(0.0, |(_, weight)| weight);
        if self.offers.len() < KEPT {
            self.offers.push(offer);
        } else {
            self.offers[position as usize % KEPT] = offer;
        }
        let gap = |a: f64, b: f64| (a - b).abs() / (a + b);
        for (u, weight) in row.edges() {
            let last = std::mem::replace(&mut self.last_weights[u as usize], weight);
            if last > 0.0 {
                self.own_gaps += gap(weight, last);
                self.any_gaps += gap(weight, self.last_weight);
            }
        }
        if !row.weights.is_empty() {
            self.last_weight = row.weights[position as usize % row.weights.len()];
        }
    }

    /// The price is the offer that just enough of the `arrivals` beat to use up the `supply`. It
    /// falls to 0 as far as a weight depends on its vertex, since units are then not alike.
    pub fn level(&self, arrivals: f64, supply: f64) -> Level {
        let mut offers: Vec<f64> = self.offers.iter().copied().filter(|&w| w > 0.0).collect();
        if offers.is_empty() || arrivals <= 0.0 || supply <= 0.0 {
            return Level::default();
        }
        let wanted = (self.offers.len() + 1) as f64 * supply / arrivals;
        if wanted >= offers.len() as f64 {
            return Level { usage: offers.len() as f64 / wanted, ..Level::default() };
        }
        let (_, last, _) = offers.select_nth_unstable_by(wanted as usize, |a, b| b.total_cmp(a));
        let offer = *last * (self.own_gaps / (self.any_gaps + 1.0)).min(1.0);
        Level { price: PRICE_PER_OFFER * offer, offer, usage: 1.0 }
    }

    pub fn save(&self, record: &mut Record) {
        record.put("offers", self.offers.clone());
        record.put("last_weights", self.last_weights.clone());
        record.put("gaps", vec![self.own_gaps, self.any_gaps, self.last_weight]);
    }

    pub fn restore(&mut self, record: &Record, position: u64) -> Result<()> {
        self.offers = record.reals("offers", position.min(KEPT as u64) as usize)?;
        self.last_weights = record.reals("last_weights", self.last_weights.len())?;
        let gaps = record.reals("gaps", 3)?;
        (self.own_gaps, self.any_gaps, self.last_weight) = (gaps[0], gaps[1], gaps[2]);
        Ok(())
    }
}
