//! Binary heaps on slices, least key first. Unlike `BinaryHeap`, many can share one allocation.

use crate::support::prefetch::prefetch;

#[derive(Clone, Copy)]
pub(super) struct Entry<S, T> {
    pub key: S,
    pub item: T,
}

/// Restores the order after the key at `at` has fallen.
#[inline]
pub(super) fn sift_up<S: Copy + PartialOrd, T: Copy>(heap: &mut [Entry<S, T>], mut at: usize) {
    let entry = heap[at];
    while at > 0 && entry.key < heap[(at - 1) / 2].key {
        heap[at] = heap[(at - 1) / 2];
        at = (at - 1) / 2;
    }
    heap[at] = entry;
}

/// Restores the order after the key at `at` has risen.
#[inline]
pub(super) fn sift_down<S: Copy + PartialOrd, T: Copy>(heap: &mut [Entry<S, T>], mut at: usize) {
    let Some(&entry) = heap.get(at) else { return };
    while 2 * at + 1 < heap.len() {
        prefetch(heap, 8 * at + 7);
        prefetch(heap, 8 * at + 11);
        let (left, right) = (2 * at + 1, (2 * at + 2).min(heap.len() - 1));
        let child = left + usize::from(heap[right].key < heap[left].key);
        if entry.key <= heap[child].key {
            break;
        }
        heap[at] = heap[child];
        at = child;
    }
    heap[at] = entry;
}

pub(super) fn heapify<S: Copy + PartialOrd, T: Copy>(heap: &mut [Entry<S, T>]) {
    (0..heap.len() / 2).rev().for_each(|at| sift_down(heap, at));
}

/// The least entry of a heap whose keys may have risen since they were stored.
#[inline]
pub(super) fn least<S: Copy + PartialOrd, T: Copy>(
    heap: &mut [Entry<S, T>],
    mut current_key: impl FnMut(Entry<S, T>) -> S,
) -> Option<Entry<S, T>> {
    loop {
        let top = *heap.first()?;
        let key = current_key(top);
        if key <= top.key {
            return Some(top);
        }
        heap[0].key = key;
        sift_down(heap, 0);
    }
}
