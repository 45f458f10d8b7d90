//! Equal requests, merged so that they share their variables.

use std::hash::{Hash, Hasher};

use hashbrown::HashMap;

use super::Request;
use crate::graph::NONE;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// Among so many groups in a row, those of one degree are put next to each other.
const SORTED_TOGETHER: usize = 256;

#[derive(Clone, Copy)]
pub struct Group {
    /// The first of its requests.
    pub request: u32,
    pub count: u32,
    /// The edges that fit, of which there is at least one.
    pub degree: u32,
}

/// The groups, and that of each request, or [`NONE`] if its `degree` is 0.
///
/// They are roughly in order of their starts, so that a pass walks along each resource's points.
pub fn merge<'a>(
    n_requests: u32,
    request: impl Fn(u32) -> Request<'a>,
    degree: impl Fn(Request) -> usize,
) -> Result<(Vec<Group>, Vec<u32>)> {
    room_for(160 * u64::from(n_requests))?;
    let mut order: Vec<_> = (0..n_requests).map(|v| (request(v).start, v)).collect();
    order.sort_by_key(|&(start, _)| start);
    let mut first_equal = vec![NONE; order.len()];
    let (mut groups, mut pace) = (Vec::<Group>::new(), Pace::default());
    let mut known = HashMap::new();
    for together in order.chunk_by(|a, b| a.0 == b.0) {
        known.clear();
        known.shrink_to(8 * together.len());
        for &(_, v) in together {
            let own = request(v);
            pace.step(16 + own.row.neighbors.len())?;
            let is_alone = together.len() == 1;
            let g = if is_alone {
                groups.len()
            } else {
                *known.entry(Key(own)).or_insert(groups.len())
            };
            if g == groups.len() {
                groups.push(Group { request: v, count: 0, degree: degree(own) as u32 });
            }
            groups[g].count += 1;
            first_equal[v as usize] = groups[g].request;
        }
    }
    groups.retain(|group| group.degree > 0);
    groups.chunks_mut(SORTED_TOGETHER).for_each(|near| near.sort_by_key(|group| group.degree));

    let mut group_of_first = vec![NONE; order.len()];
    groups.iter().zip(0..).for_each(|(group, g)| group_of_first[group.request as usize] = g);
    Ok((groups, first_equal.into_iter().map(|v| group_of_first[v as usize]).collect()))
}

/// Compares requests that have the same start.
struct Key<'a>(Request<'a>);

impl PartialEq for Key<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.0.end == other.0.end && self.0.edges().eq(other.0.edges())
    }
}

impl Eq for Key<'_> {}

impl Hash for Key<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.end.hash(state);
        self.0.edges().for_each(|(u, w, size)| (u, w.to_bits(), size.to_bits()).hash(state));
    }
}
