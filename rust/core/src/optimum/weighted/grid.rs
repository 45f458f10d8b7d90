//! The two kinds of number that the solver uses: quick floats, and whole numbers that are exact.

use std::ops::{Add, Sub};

/// The heaviest weight is below 2^this on the grid, which leaves room for sums of a few.
pub(super) const TOP_BITS: i32 = 124;
/// Every weight is a multiple of 2^this. A slack of 6 on each edge of a path that visits each of
/// the 10⁹ types once stays below it, so it cannot hide a better matching.
const SPARE_BITS: i32 = 33;

/// Scales weights by a power of two, so that their magnitude does not matter.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    /// A step of the grid is worth 2^this.
    exponent: i32,
    /// Their product is the number of steps in 1, which one float may not hold.
    factors: (f64, f64),
}

impl Grid {
    pub fn new(heaviest: f64) -> Self {
        let exponent = libm::frexp(heaviest).1 - TOP_BITS;
        let factors = (libm::ldexp(1.0, -exponent / 2), libm::ldexp(1.0, exponent / 2 - exponent));
        Self { exponent, factors }
    }

    pub fn to_weight(self, steps: i128) -> f64 {
        libm::ldexp(steps as f64, self.exponent)
    }
}

/// A weight or a dual, in steps of the grid.
pub(super) trait Steps: Copy + PartialOrd + Add<Output = Self> + Sub<Output = Self> {
    const ZERO: Self;
    /// A price that nobody pays.
    const PROHIBITIVE: Self;

    fn of(weight: f64, grid: Grid) -> Self;
    fn power_of_two(bits: i32) -> Self;
    fn whole(self) -> i128;
    fn times(self, n: u32) -> Self;
    fn from_whole(steps: i128) -> Self;
    /// Ordered as the numbers are, unless they are negative.
    fn bits(self) -> u128;

    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        if self > other { self } else { other }
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        if self < other { self } else { other }
    }
}

impl Steps for f64 {
    const ZERO: Self = 0.0;
    const PROHIBITIVE: Self = f64::INFINITY;

    #[inline(always)]
    fn of(weight: f64, grid: Grid) -> Self {
        weight * grid.factors.0 * grid.factors.1
    }

    fn power_of_two(bits: i32) -> Self {
        libm::ldexp(1.0, bits)
    }

    fn whole(self) -> i128 {
        (self as i128).min(i128::PROHIBITIVE)
    }

    fn times(self, n: u32) -> Self {
        self * f64::from(n)
    }

    fn bits(self) -> u128 {
        self.to_bits().into()
    }

    /// Drops bits far below the finest step of floats, because `i64` converts much faster.
    #[inline(always)]
    fn from_whole(steps: i128) -> Self {
        (steps >> 64) as i64 as f64 * (1u128 << 64) as f64
    }
}

impl Steps for i128 {
    const ZERO: Self = 0;
    const PROHIBITIVE: Self = 1 << (TOP_BITS + 2);

    /// Rounds up, so that no weight vanishes. One that is too heavy for the grid is cut down; it
    /// belongs to a vertex without units.
    #[inline(always)]
    fn of(weight: f64, grid: Grid) -> Self {
        let (biased, fraction) = ((weight.to_bits() >> 52) as i32, weight.to_bits() % (1 << 52));
        let mantissa = fraction | u64::from(biased > 0) << 52;
        let shift = biased.max(1) - 1075 - grid.exponent;
        if shift >= SPARE_BITS {
            let most = TOP_BITS + 1 - (mantissa.ilog2() as i32 + 1);
            i128::from(mantissa) << shift.min(most)
        } else {
            i128::from(((mantissa - 1) >> (SPARE_BITS - shift).min(63)) + 1) << SPARE_BITS
        }
    }

    fn power_of_two(bits: i32) -> Self {
        1 << bits
    }

    fn whole(self) -> i128 {
        self
    }

    fn from_whole(steps: i128) -> Self {
        steps
    }

    fn times(self, n: u32) -> Self {
        self * Self::from(n)
    }

    fn bits(self) -> u128 {
        self as u128
    }
}
