//! A time's exact place in the order of times, without the form in which it was written.

use std::cmp::Ordering;

use super::Time;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tick([f64; 2]);

impl Tick {
    /// Before every time.
    pub const EARLIEST: Self = Self([f64::MIN, 0.0]);
    /// After every time.
    pub const NEVER: Self = Self([f64::MAX, 0.0]);

    /// Both are finite. The second is what rounding to the first has lost.
    #[inline(always)]
    pub(crate) fn from_parts([rounded, lost]: [f64; 2]) -> Self {
        // Adding 0 turns -0 into 0.
        Self([rounded + 0.0, lost + 0.0])
    }

    #[inline(always)]
    pub(crate) fn or_earliest(time: Option<&Time>) -> Self {
        time.map_or(Self::EARLIEST, Time::tick)
    }

    #[inline(always)]
    pub(crate) fn or_never(time: Option<&Time>) -> Self {
        time.map_or(Self::NEVER, Time::tick)
    }

    pub(crate) fn to_parts(self) -> [f64; 2] {
        self.0
    }

    pub(crate) fn to_bits(self) -> [u64; 2] {
        self.0.map(f64::to_bits)
    }

    /// Later than this, and earlier than any later time.
    #[inline]
    pub(crate) fn just_after(self) -> Self {
        Self([self.0[0], self.0[1].next_up()])
    }
}

impl Default for Tick {
    fn default() -> Self {
        Self::EARLIEST
    }
}

impl Eq for Tick {}

impl Ord for Tick {
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        self.0.partial_cmp(&other.0).unwrap_or(Ordering::Equal)
    }
}

impl PartialOrd for Tick {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
