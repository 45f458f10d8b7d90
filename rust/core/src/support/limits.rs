//! Size limits, and the checks that turn a lack of memory into an error instead of an abort.

use crate::support::error::{Error, Result, ensure};

/// Offline vertices, types, and arrivals of one run. Each is numbered in 32 bits.
pub const MAX_VERTICES: u64 = 1_000_000_000;
/// Stored edges, which count a type once however often it comes.
pub const MAX_EDGES: u64 = 4_000_000_000;
/// The sum of all counts, or of all capacities. Whole numbers up to here are exact as `f64`.
pub const MAX_TOTAL: u64 = 1 << 53;

/// The range of an edge's weight. No sum, square or quotient of two weights leaves the floats.
pub const MIN_WEIGHT: f64 = 1e-100;
pub const MAX_WEIGHT: f64 = 1e100;

/// Refuses more than `limit` of `what`.
pub fn at_most(count: u64, limit: u64, what: &str) -> Result<()> {
    ensure!(count <= limit, "{count} {what} are too many: the limit is {limit}");
    Ok(())
}

/// Sums counts or capacities, refusing a sum above [`MAX_TOTAL`].
pub(crate) fn total(values: &[u64], what: &str) -> Result<u64> {
    let sum = values.iter().fold(0u64, |sum, &value| sum.saturating_add(value));
    at_most(sum, MAX_TOTAL, what)?;
    Ok(sum)
}

/// Checks that `bytes` can be allocated. Each step whose size the input sets calls this first,
/// because a failed allocation inside `Vec` aborts the process.
pub fn room_for(bytes: u64) -> Result<()> {
    if bytes < 1 << 22 {
        return Ok(());
    }
    let mut probe: Vec<u8> = Vec::new();
    let granted = usize::try_from(bytes).is_ok_and(|bytes| probe.try_reserve_exact(bytes).is_ok());
    std::hint::black_box(&probe);
    if granted { Ok(()) } else { Err(Error::OutOfMemory { bytes }) }
}

/// Makes room for `extra` more items in a vector that grows with the input.
#[inline]
pub fn grow<T>(vector: &mut Vec<T>, extra: usize) -> Result<()> {
    let bytes = (vector.len().max(extra) as u64).saturating_mul(size_of::<T>() as u64);
    vector.try_reserve(extra).map_err(|_| Error::OutOfMemory { bytes })
}
