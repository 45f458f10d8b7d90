//! Finds the largest forecast type that is a subset of an arrival and has a partner left.

use std::cmp::Reverse;

use crate::graph::Lists;
use crate::optimum::Matching;
use crate::support::error::Result;
use crate::support::interrupt;
use crate::support::limits::room_for;

/// Files each planned type under its rarest neighbour. A subset of an arrival must then be filed
/// under one of the arrival's neighbours, and those lists are short.
pub(super) struct SubsetIndex {
    /// For each offline vertex, its types from the largest down.
    filed: Lists,
    sizes: Vec<usize>,
}

impl SubsetIndex {
    pub fn new(
        types: &Lists,
        plan: &Matching,
        n_offline: usize,
        size: impl Fn(&[u32]) -> usize,
    ) -> Result<Self> {
        room_for(4 * n_offline as u64 + 24 * types.len() as u64)?;
        let mut frequency = vec![0u32; n_offline];
        types.items().iter().for_each(|&u| frequency[u as usize] += 1);
        interrupt::check()?;
        let sizes: Vec<usize> = types.iter().map(size).collect();
        let is_planned = |&t: &u32| !plan.partners().span(t).is_empty();
        let mut planned: Vec<u32> = (0..types.len() as u32).filter(is_planned).collect();
        planned.sort_by_key(|&t| Reverse(sizes[t as usize]));
        interrupt::check()?;
        let rarest = |&t: &u32| types.get(t).iter().copied().min_by_key(|&u| frequency[u as usize]);
        let anchors: Vec<u32> = planned.iter().filter_map(rarest).collect();
        interrupt::check()?;
        Ok(Self { filed: Lists::grouped(n_offline, &anchors, planned)?, sizes })
    }

    /// `arrival` is sorted, and `left` counts each type's partners. Ties go to the type with most
    /// partners left, then to the first.
    pub fn largest_within(&self, arrival: &[u32], types: &Lists, left: &[u64]) -> Option<u32> {
        let mut best = None;
        for &u in arrival {
            for &t in self.filed.get(u) {
                let merit = (self.sizes[t as usize], left[t as usize], Reverse(t));
                if best.is_some_and(|(size, _, _)| merit.0 < size) {
                    break;
                }
                if merit.1 > 0 && Some(merit) > best && is_subset(types.get(t), arrival) {
                    best = Some(merit);
                }
            }
        }
        best.map(|(_, _, Reverse(t))| t)
    }
}

fn is_subset(small: &[u32], large: &[u32]) -> bool {
    if 16 * small.len() < large.len() {
        return small.iter().all(|u| large.binary_search(u).is_ok());
    }
    let mut rest = large.iter();
    small.len() <= large.len() && small.iter().all(|u| rest.find(|&v| v >= u) == Some(u))
}
