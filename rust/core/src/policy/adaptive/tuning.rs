//! Every constant that shapes Adaptive's choices or their cost, and the mechanisms that can be
//! switched off. All were set by measurement; `benches/ablation.py` shows who misses what.

use serde::Deserialize;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mechanism {
    Pace, Delay, PaceAlarm, Clock, Backlog, Classes, Cells, Scale, StandIns, Pooling, Shapes, Forgetting, Returns,
    Rehearsal, Loyalty, Background, Balance, DemandCap, Futures, Warmth, Idle, Reserve, Spare,
    Levels, Spent, Lasting, CountsHold, Sharpness, Foresight, Robbins, Between, Merit, Negligible, GoodTuring, Spread, Choices, SlopeCorrection, Blur, Memory, Doubt, Benefit, Level, Race, Alarm,
}

/// The mechanisms that are off.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(from = "Vec<Mechanism>")]
pub struct Without(u64);

impl From<Vec<Mechanism>> for Without {
    fn from(mechanisms: Vec<Mechanism>) -> Self {
        Self(mechanisms.into_iter().fold(0, |bits, mechanism| bits | 1 << mechanism as u8))
    }
}

impl Without {
    #[inline(always)]
    pub fn keeps(self, mechanism: Mechanism) -> bool {
        self.0 >> mechanism as u8 & 1 == 0
    }
}

// KNOBS
static KNOBS: [std::sync::atomic::AtomicU64; 64] = [const { std::sync::atomic::AtomicU64::new(u64::MAX) }; 64];
pub fn set_knobs(knobs: &[(usize, f64)]) {
    KNOBS.iter().for_each(|k| k.store(u64::MAX, std::sync::atomic::Ordering::Relaxed));
    knobs.iter().for_each(|&(i, x)| KNOBS[i].store(x.to_bits(), std::sync::atomic::Ordering::Relaxed));
}
#[inline]
pub fn k(i: usize, default: f64) -> f64 {
    let bits = KNOBS[i].load(std::sync::atomic::Ordering::Relaxed);
    if bits == u64::MAX { default } else { f64::from_bits(bits) }
}
