//! One step of one cell's price, towards the level at which its demand suits its free units.
//!
//! Demand is a matter of chance, so a price p does not jump from nothing when the demand D reaches
//! the free units x. It is what the last unit would displace, the mean excess e of the bids, times
//! the odds that it is needed. Both D and x count requests of the usual size.
//!
//! - Units that are used for good: D = x·z/(1 + q·z), where z is p/e over the relative variance of
//!   D. For x = 1 that solves the dynamic programme of a single unit whose offers are uniform
//!   (q = ½), and nearly that of exponential ones (q = 1).
//! - Units that come back: p/e = odds·exp((D − x + ½)/spread), as in a loss network (Kelly 1988).

use super::table::Cell;
use crate::policy::adaptive::tuning::{
    DOUBT_SLACK, FOR_GOOD, IN_TIME, LOSS_ODDS, POOLING_POWER, SPREAD, TEMPERATURE_DAMPING,
    TEMPERATURE_PER_EXCESS, WIDTH_PER_SPREAD, YIELDING,
};
use crate::support::quick;

/// Sums over the bids for a cell. Amounts of money are for one slot.
#[derive(Clone, Copy, Default)]
pub(super) struct Bids {
    /// Of their units, and of the squares of those.
    pub demand: f64,
    pub squares: f64,
    /// Of their units times the share of their request that they are, and of those that come soon.
    pub whole: f64,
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
        self.whole += factor * other.whole;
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
    /// The most units that its resource has free in any slot. Absent if claims are for good.
    pub most_free: Option<f64>,
}

/// Means over the bids, for each unit.
#[derive(Clone, Copy)]
struct Means {
    excess: f64,
    sale: f64,
    size: f64,
    /// 1 if no bid has another resource that is nearly as good.
    wholeness: f64,
    /// The overload that multiplies the odds by e.
    spread: f64,
}

impl Balance<'_> {
    /// The cell after its step. `moved` holds the last step, and gets this one.
    #[inline]
    pub fn stepped(&self, moved: &mut f64) -> Cell {
        let Self { bids, price, free, doubt, .. } = *self;
        let softness = if self.most_free.is_some() { &IN_TIME } else { &FOR_GOOD };
        let (demand, per_unit) = (bids.demand, 1.0 / bids.demand);
        let size = (bids.squares * per_unit).max(1.0);
        let means @ Means { excess, sale, spread, .. } = Means {
            excess: bids.excess * per_unit,
            sale: bids.earnings.max(0.0) * per_unit,
            size,
            wholeness: (bids.whole * per_unit).clamp(1e-3, 1.0),
            spread: SPREAD * (size * (demand + 0.3 * size) + doubt * demand * demand).sqrt(),
        };
        let step = if self.most_free.is_some() {
            self.step_in_time(means)
        } else {
            self.step_for_good(means)
        };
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
        // A unit that is kept back waits for its next claim, the longer the fewer its resource holds.
        let busy = self.most_free.map_or(1.0, |units| units / (units + size));
        Cell {
            price: price + *moved,
            ceiling: price + *moved + excess,
            sale: busy * sale,
            worth: sale * (demand / free.max(1.0)).min(1.0),
            // A single unit's price has its chances in it already.
            premium: softness.premium * excess * noise * (1.0 - share_of_one),
            soon: bids.soon.max(0.0),
            free,
            // Between checkpoints, demand gives way to a higher price too.
            width: WIDTH_PER_SPREAD * spread
                + YIELDING * bids.slope() * price * excess / (price + excess),
            temperature: wanted
                .max(self.temperature + TEMPERATURE_DAMPING * (wanted - self.temperature)),
        }
    }

    /// The demand is taken to fall as 1/(1 + step/reach), which leaves a quadratic.
    #[inline]
    fn step_for_good(&self, Means { excess, sale, size, wholeness, .. }: Means) -> f64 {
        let supply = (self.free / size).max(0.5);
        // Bids that are whole, and not shared with other resources, have a thinner tail.
        let thinness = wholeness / 2.0;
        let slack =
            thinness / (1.0 - thinness) + DOUBT_SLACK * (supply - 1.0).max(0.0) * self.doubt.sqrt();
        let (q, load) = (supply / (supply + slack), self.bids.demand / size / supply);
        let reach = 0.7 * self.bids.demand / self.bids.fall.max(f64::MIN_POSITIVE);
        let reach = reach.min(excess / 2.0).max(self.temperature * sale);
        let (price, z) = (self.price / reach, reach / excess / (1.0 / supply + self.doubt));
        let b = z * (1.0 - price - load * q);
        let root = (b * b + 4.0 * z * load).sqrt();
        let balanced = if b > 0.0 { 2.0 * load / (b + root) } else { (root - b) / (2.0 * z) };
        reach * (balanced - price).min(2.0)
    }

    /// The demand is taken to fall in a line.
    #[inline]
    fn step_in_time(&self, Means { excess, size, wholeness, spread, .. }: Means) -> f64 {
        // Resources that stand in for each other are seldom all full at once.
        let odds = LOSS_ODDS * quick::exp(POOLING_POWER * quick::ln(wholeness));
        let (slope, overload) = (self.bids.slope(), self.bids.demand - self.free + size / 2.0);
        let level =
            (overload + slope * self.price) / spread + quick::ln(odds * slope * excess / spread);
        omega(level) * spread / slope - self.price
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
