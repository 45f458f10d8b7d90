//! Functions of which six digits are enough. They use only the four operations, which every machine
//! rounds alike, and no branch, so that a loop of them becomes vector instructions.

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

/// For positive x that is neither subnormal nor infinite. It is exact at 1.
#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    // x is 2^power times a number within a factor √2 of 1.
    const ROOT: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const WHOLE: f64 = (1u64 << 52) as f64;
    let moved = x.to_bits() + (1.0f64.to_bits() - ROOT);
    let power = f64::from_bits(WHOLE.to_bits() | moved >> 52) - (WHOLE + 1023.0);
    let near = f64::from_bits(moved % (1 << 52) + ROOT);
    let s = (near - 1.0) / (near + 1.0);
    let square = s * s;
    power * std::f64::consts::LN_2 + s * (2.0 + square * (0.666_556 + square * 0.412_02))
}

#[cfg(test)]
mod tests {
    #[test]
    fn ln_has_six_digits() {
        for x in (-70_000..70_000).map(|i| (f64::from(i) / 100.0).exp()) {
            assert!((super::ln(x) - x.ln()).abs() < 1e-6, "{x}");
        }
    }

    #[test]
    fn exp_has_six_digits() {
        for x in (-70_000..70_000).map(|i| f64::from(i) / 100.0) {
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-6, "{x}");
        }
    }
}
