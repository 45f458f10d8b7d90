//! A filter for tests whose outcome is unpredictable.

use std::num::NonZeroU64;

/// Hands `visit` the position of each item that passes the `test`, in order. The outcomes are
/// gathered as bits, so that 64 items cost one wrong guess of a branch.
#[inline(always)]
pub(crate) fn sift<T: Copy>(items: &[T], test: impl Fn(T) -> bool, mut visit: impl FnMut(usize)) {
    for (block, start) in items.chunks(64).zip((0..).step_by(64)) {
        let passed = block.iter().rfold(0, |bits, &item| 2 * bits + u64::from(test(item)));
        for bit in set_bits(passed) {
            visit(start + bit as usize);
        }
    }
}

/// The places of the ones in `word`, from the lowest.
#[inline(always)]
pub(crate) fn set_bits(mut word: u64) -> impl Iterator<Item = u32> {
    std::iter::from_fn(move || {
        let bit = NonZeroU64::new(word)?.trailing_zeros();
        word &= word - 1;
        Some(bit)
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::support::seeded::seeded;

    proptest! {
        #![proptest_config(seeded(256))]

        #[test]
        fn it_agrees_with_a_filter(items in prop::collection::vec(any::<bool>(), 0..200)) {
            let mut visited = Vec::new();
            sift(&items, |item| item, |i| visited.push(i));
            prop_assert_eq!(visited, Vec::from_iter((0..items.len()).filter(|&i| items[i])));
        }
    }
}
