//! A float in half the memory. Unlike `f32` it keeps the range of `f64`, which weights may use.

/// The upper half of an `f64`, which has six digits. It is rounded towards 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Short(u32);

impl Short {
    #[inline(always)]
    pub fn new(value: f64) -> Self {
        Self((value.to_bits() >> 32) as u32)
    }

    #[inline(always)]
    pub fn get(self) -> f64 {
        f64::from_bits(u64::from(self.0) << 32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_six_digits_at_any_magnitude_and_never_rounds_up() {
        for value in [0.0, 1.1e-100, 0.1, 7.0, 9.9e100, f64::INFINITY] {
            assert!((value * (1.0 - 1e-6)..=value).contains(&Short::new(value).get()), "{value}");
        }
    }
}
