//! Numbers side by side, one for each group of a bundle. The compiler turns the arithmetic on them
//! into vector instructions, which round just as the plain ones do.

use std::array::from_fn;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

pub const LANES: usize = 4;

#[derive(Clone, Copy, Default, PartialEq)]
#[repr(align(16))]
pub struct Lanes(pub [f64; LANES]);

impl Lanes {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn all(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn of(lane: impl FnMut(usize) -> f64) -> Self {
        Self(from_fn(lane))
    }

    /// `self` wherever `other` is not a number.
    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self::of(|i| if other.0[i] > self.0[i] { other.0[i] } else { self.0[i] })
    }

    /// `self` wherever `other` is not a number.
    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        Self::of(|i| if other.0[i] < self.0[i] { other.0[i] } else { self.0[i] })
    }

    /// `self` where `high` exceeds `low`, and 0 elsewhere.
    #[inline(always)]
    pub fn where_above(self, high: Self, low: Self) -> Self {
        Self::of(|i| if high.0[i] > low.0[i] { self.0[i] } else { 0.0 })
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.0.iter().sum()
    }
}

macro_rules! lane_by_lane {
    ($($name:ident $method:ident),+) => {$(
        impl $name for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::of(|i| self.0[i].$method(other.0[i]))
            }
        }

        impl $name<f64> for Lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(Self::all(other))
            }
        }
    )+};
}

lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl AddAssign for Lanes {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}
