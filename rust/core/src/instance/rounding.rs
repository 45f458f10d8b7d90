//! Whole counts from fractional ones.

use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_TOTAL, at_most, room_for};
use crate::support::random::{Draws, Purpose};

pub(super) fn rounded_total(counts: &[f64]) -> Result<u64> {
    for (t, count) in counts.iter().enumerate() {
        ensure!(count.is_finite() && *count >= 0.0, "type {t} has the count {count}");
    }
    let total = counts.iter().sum::<f64>().round() as u64;
    at_most(total, MAX_TOTAL, "arrivals")?;
    Ok(total)
}

/// Whole counts in proportion to `weights` that add up to `total`, by largest remainder.
pub(super) fn apportion(weights: &[f64], total: u64) -> Result<Vec<u64>> {
    room_for(32 * weights.len() as u64)?;
    let sum: f64 = weights.iter().sum();
    if sum == 0.0 {
        return Ok(vec![0; weights.len()]);
    }
    // Scattered ties, so that halving a forecast does not just keep its first half.
    let ties = Draws::new(0, Purpose::Rounding);
    let mut missing = total;
    let mut remainders = Vec::with_capacity(weights.len());
    let mut counts = Vec::with_capacity(weights.len());
    for (t, &weight) in weights.iter().enumerate() {
        let share = weight / sum * total as f64;
        let whole = (share as u64).min(missing);
        missing -= whole;
        counts.push(whole);
        if weight > 0.0 {
            remainders.push((!(share - whole as f64).to_bits(), ties.at(t as u64), t));
        }
    }
    // Rounding error near the size limit can leave more than one unit per type.
    let each = missing / remainders.len() as u64;
    let extra = (missing % remainders.len() as u64) as usize;
    remainders.select_nth_unstable(extra);
    for (rank, &(_, _, t)) in remainders.iter().enumerate() {
        counts[t] += each + u64::from(rank < extra);
    }
    Ok(counts)
}
