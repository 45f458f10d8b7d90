//! A cache hint. The sparse passes wait on memory, and know their next addresses early.

/// How many steps ahead a loop asks for memory, per level of indirection.
pub(crate) const AHEAD: usize = 8;

/// Starts loading `slice[index]` into the cache. An index out of bounds is harmless.
#[inline(always)]
#[allow(unsafe_code)]
pub(crate) fn prefetch<T>(slice: &[T], index: usize) {
    let address = slice.as_ptr().wrapping_add(index);
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing and cannot fault, and every x86-64 processor has SSE.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

/// The same for several indices. A long list is cheap to wait for, so only its start is loaded.
#[inline(always)]
pub(crate) fn prefetch_each<T>(slice: &[T], indices: &[u32]) {
    indices.iter().take(8).for_each(|&index| prefetch(slice, index as usize));
}
