//! Functions of which six digits are enough. They use only sums and products, which every machine
//! rounds alike.

/// For x from −700 to 700.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    // Adding this rounds to a whole number, and leaves that in the last bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let rounded = x * std::f64::consts::LOG2_E + ROUNDER;
    let r = x - (rounded - ROUNDER) * std::f64::consts::LN_2;
    let square = r * r;
    let near =
        (1.0 + r) + square * ((0.5 + r * (1.0 / 6.0)) + square * (0.041_833 + r * 0.008_357));
    f64::from_bits(near.to_bits().wrapping_add(rounded.to_bits() << 52))
}

#[cfg(test)]
mod tests {
    #[test]
    fn exp_has_six_digits() {
        for x in (-70_000..70_000).map(|i| f64::from(i) / 100.0) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-6, "{x}");
        }
    }
}
