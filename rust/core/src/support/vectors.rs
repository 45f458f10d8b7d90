//! Wider vector instructions, where the processor has them.

/// Runs `work`, which must be inlined here to gain anything. The result has the same bits either way,
/// since the compiler neither fuses nor reorders operations on floats.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn widely<T>(work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        #[target_feature(enable = "avx2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the processor has just said that it has these instructions.
        return unsafe { with_avx2(work) };
    }
    work()
}
