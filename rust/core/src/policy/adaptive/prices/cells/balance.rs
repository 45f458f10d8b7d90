//! One step of one cell's price, towards the level at which its demand suits its free units.
//!
//! Demand is a matter of chance, so a price p does not jump from nothing when the demand D reaches
//! the free units x. It is what the last unit would displace, the mean excess e of the bids, times
//! the odds that it is needed, as in a loss network (Kelly 1988):
//!
//! p/e = odds·(D/(x − gap))^(1/spread)
//!
//! Both D and x count requests of the usual size, and the spread is in proportion to the relative
//! standard deviation of the demand. The power then behaves as the odds do that a Poisson count
//! with the mean D reaches x: it vanishes with the demand, and is the steeper the more units there are.
//!
//! Resources that stand in for each other run short together, so the spread is that of their
//! *nest*. A resource that is cut into equal parts thus keeps about its price.

use super::table::Cell;
use crate::policy::adaptive::tuning::{
    DOUBT_SLACK, DOUBT_SPREAD, LEAST_SUPPLY, Softness, TEMPERATURE_DAMPING, TEMPERATURE_PER_EXCESS,
    WIDTH_PER_SPREAD, YIELDING,
};
use crate::support::quick;

/// Sums over the bids for a cell. Amounts of money are for one slot.
#[derive(Clone, Copy, Default)]
pub(super) struct Bids {
    /// Of their units, and of the squares of those.
    pub demand: f64,
    pub squares: f64,
    /// Of their units times this resource's part in their nest, and of the units that come soon.
    pub part: f64,
    pub soon: f64,
    pub excess: f64,
    pub earnings: f64,
    /// How fast the demand falls as this resource's prices rise, and as those of all rise alike.
    pub fall: f64,
    pub common_fall: f64,
}

impl Bids {
    #[inline(always)]
    pub fn add(&mut self, other: &Self, factor: f64) {
        self.demand += factor * other.demand;
        self.squares += factor * other.squares;
        self.part += factor * other.part;
        self.soon += factor * other.soon;
        self.excess += factor * other.excess;
        self.earnings += factor * other.earnings;
        self.fall += factor * other.fall;
        self.common_fall += factor * other.common_fall;
    }

    /// Bids that are far from a tie still give way once the price has risen by their excess.
    #[inline(always)]
    pub fn slope(&self) -> f64 {
        self.fall.max(0.0) + 0.5 * self.demand * self.demand / self.excess
    }
}

/// A cell that has some demand, before its step.
pub(super) struct Balance<'a> {
    pub bids: &'a Bids,
    pub price: f64,
    pub temperature: f64,
    pub free: f64,
    /// The relative variance of the volume.
    pub doubt: f64,
    pub softness: &'a Softness,
}

impl Balance<'_> {
    /// The cell after its step. `moved` holds the last step, and gets this one.
    #[inline]
    pub fn stepped(&self, moved: &mut f64) -> Cell {
        let Self { bids, price, free, softness, .. } = *self;
        let (demand, doubt) = (bids.demand, self.doubt);
        // Means over the units that are bid for.
        let per_unit = 1.0 / demand;
        let size = (bids.squares * per_unit).max(1.0);
        let (excess, sale) = (bids.excess * per_unit, bids.earnings.max(0.0) * per_unit);

        let step = self.balanced(excess, size) - price;
        let step = step + if step * *moved > 0.0 { softness.momentum * *moved } else { 0.0 };
        let longest = excess.max(0.15 * price);
        *moved = step.max(-longest.min(price)).min(longest);

        // Many units average the chances out. A price that is still moving needs a wider view.
        let share_of_one = size / free.max(size);
        let noise = (share_of_one + doubt).sqrt();
        let settled = (TEMPERATURE_PER_EXCESS * excess).max(0.1 * (sale - price)) * noise.min(1.0);
        let wanted = (settled.max(2.0 * moved.abs()) / sale)
            .max(softness.least_temperature)
            .min(softness.most_temperature);
        let deviation = (size * (demand + 0.3 * size) + doubt * demand * demand).sqrt();
        Cell {
            price: price + *moved,
            ceiling: price + *moved + excess,
            sale,
            worth: sale * (demand / free.max(1.0)).min(1.0),
            // A single unit's price has its chances in it already.
            premium: softness.premium * excess * noise * (1.0 - share_of_one),
            soon: bids.soon.max(0.0),
            free,
            // Between checkpoints, demand gives way to a higher price too.
            width: WIDTH_PER_SPREAD * softness.spread * deviation
                + YIELDING * bids.slope() * price * excess / (price + excess),
            temperature: wanted
                .max(self.temperature + TEMPERATURE_DAMPING * (wanted - self.temperature)),
        }
    }

    /// The price that solves the equation, if the demand falls exponentially as the price rises.
    #[inline]
    fn balanced(&self, excess: f64, size: f64) -> f64 {
        let Self { bids, price, doubt, softness, .. } = *self;
        let part = (bids.part / bids.demand).clamp(1e-3, 1.0);
        let supply = (self.free / size).max(LEAST_SUPPLY);
        let by_chance = softness.spread * softness.spread * part / supply;
        let spread = (by_chance + DOUBT_SPREAD * DOUBT_SPREAD * doubt).sqrt();
        // A unit that is sold too cheaply can be made up for later, once the volume is known.
        let slack = 1.0 + DOUBT_SLACK * doubt.sqrt();
        let load = bids.demand / (size * (supply - softness.supply_gap * part.sqrt()) * slack);
        // The rise in the price that divides the odds by e.
        let scale = spread * bids.demand / bids.slope();
        let level = quick::ln(load) / spread + quick::ln(softness.odds * excess / scale);
        scale * omega(level + price / scale)
    }
}

/// Wright's function: the x with x + ln x = z. Winitzki's guess, and one of Newton's steps.
#[inline]
fn omega(z: f64) -> f64 {
    if z < -8.0 {
        return quick::exp(z.max(-700.0));
    }
    let soft = if z > 16.0 { z } else { quick::ln(1.0 + quick::exp(z)) };
    let guess = soft * (1.0 - quick::ln(1.0 + soft) / (2.0 + soft));
    guess * (1.0 + (z - guess - quick::ln(guess)) / (1.0 + guess))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn omega_solves_its_equation() {
        for z in [-30.0, -8.0, -1.0, 0.0, 2.5, 17.0, 1e9] {
            assert!((omega(z) + libm::log(omega(z)) - z).abs() < 1e-3, "{z}");
        }
    }
}
