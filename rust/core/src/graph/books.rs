//! The books of plain matching, which need no time: what there is, what of it is free,
//! and the changes that come from outside.

use std::sync::Arc;

use crate::graph::Supply;

/// Invariant: a vertex's capacity is its free units plus those in use. Both supplies have the same
/// vertices, and both are single or neither is.
#[derive(Clone)]
pub(crate) struct Books {
    pub capacity: Arc<Supply>,
    pub free: Supply,
    /// The matches less the units in use, since a unit may have come back.
    pub surplus: i64,
}

/// One vertex's free units have changed, and not by a match.
#[derive(Clone, Copy)]
pub struct Change {
    pub vertex: u32,
    /// The free units.
    pub before: u64,
    pub after: u64,
    /// The free units and those in use, from now on.
    pub capacity: u64,
    /// Whether units in use came back. Otherwise the free units were set.
    pub is_release: bool,
}

impl Change {
    pub(crate) fn former_capacity(self) -> u64 {
        if self.is_release { self.capacity } else { self.capacity - self.after + self.before }
    }
}

impl Books {
    pub fn new(capacity: Arc<Supply>) -> Self {
        Self { free: Supply::clone(&capacity), capacity, surplus: 0 }
    }

    /// The matches so far, be their units released or not.
    #[inline]
    pub fn size(&self) -> u64 {
        (self.capacity.total() - self.free.total()).wrapping_add_signed(self.surplus)
    }

    /// 0 for a vertex that is still to be added.
    #[inline]
    pub fn in_use(&self, u: u32) -> u64 {
        if (u as usize) < self.free.len() { self.capacity.units(u) - self.free.units(u) } else { 0 }
    }

    /// `units` must be in use.
    #[inline]
    pub fn release(&mut self, vertex: u32, units: u64) -> Change {
        let (before, capacity) = (self.free.units(vertex), self.capacity.units(vertex));
        self.free.set(vertex, before + units);
        self.surplus += units as i64;
        Change { vertex, before, after: before + units, capacity, is_release: true }
    }

    /// Also adds vertices with no units, until there are `n_offline`.
    pub fn set_free(&mut self, vertex: u32, after: u64, n_offline: usize) -> Change {
        let (in_use, capacity) = (self.in_use(vertex), Arc::make_mut(&mut self.capacity));
        capacity.extend_to(n_offline);
        capacity.set(vertex, in_use + after);
        self.free.shape_like(capacity);
        let before = self.free.units(vertex);
        self.free.set(vertex, after);
        Change { vertex, before, after, capacity: in_use + after, is_release: false }
    }
}
