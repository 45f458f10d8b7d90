//! The blue and the red edge of each row, from a maximum flow that uses every row and unit twice.

use super::colouring::coloured_rows;
use super::network::{Flow, Network, Preference};
use crate::forecast::Forecast;
use crate::graph::{Lists, NONE};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_VERTICES, at_most, room_for};

/// Rows of one type that have the same suggestions.
#[derive(Clone, Copy)]
pub(super) struct Group {
    pub t: u32,
    /// The blue vertex and the red one. Either may be [`NONE`].
    pub vertices: [u32; 2],
    pub first_row: u64,
    pub rows: u64,
}

/// A type's groups take up its first rows, in order. Its other rows have no edge.
pub(super) struct Suggestions {
    groups: Vec<Group>,
    of_type: Lists,
}

impl Suggestions {
    pub fn new(forecast: &Forecast) -> Result<Self> {
        let (types, counts) = (forecast.types(), forecast.counts()?);
        let capacity = forecast.given().capacity();
        let network = Network::new(types, capacity, Preference::Given)?.doubled(counts)?;
        let mut flow = Flow::new(&network)?;
        room_for(16 * counts.len() as u64)?;
        flow.maximize(&(0..).zip(counts.iter().map(|count| 2 * count)).collect::<Vec<_>>())?;

        let n_used = flow.used_edges().count() as u64;
        at_most(n_used, MAX_VERTICES / 2, "suggested edges")?;
        room_for(400 * n_used + 32 * (types.len() + capacity.len()) as u64)?;
        let (mut rows, mut units) = (counts.to_vec(), capacity.to_vec()?);
        let (mut groups, mut loose) = (Vec::new(), Vec::new());
        for t in 0..types.len() as u32 {
            for (amount, u) in network.edges(t).map(|(edge, u)| (flow.amounts()[edge], u)) {
                // Four of flow on one edge are a cycle through two rows and two units.
                let cycled = amount / 4 * 2;
                if cycled > 0 {
                    groups.push(Group { t, vertices: [u, u], first_row: 0, rows: cycled });
                    rows[t as usize] -= cycled;
                    units[u as usize] -= cycled;
                }
                loose.extend((0..amount % 4).map(|_| (t, u)));
            }
        }
        let single = |(t, vertices)| Group { t, vertices, first_row: 0, rows: 1 };
        groups.extend(coloured_rows(&loose, &rows, &units)?.into_iter().map(single));
        Self::from_groups(groups, counts)
    }

    /// Numbers the rows of each type.
    fn from_groups(mut groups: Vec<Group>, counts: &[u64]) -> Result<Self> {
        let mut used = vec![0; counts.len()];
        for group in &mut groups {
            let t = group.t as usize;
            group.first_row = used[t];
            used[t] += group.rows;
            ensure!(used[t] <= counts[t], "type {t} has suggestions for more rows than it has");
        }
        let types: Vec<u32> = groups.iter().map(|group| group.t).collect();
        let of_type = Lists::grouped(counts.len(), &types, (0..groups.len() as u32).collect())?;
        Ok(Self { groups, of_type })
    }

    pub fn groups(&self) -> &[Group] {
        &self.groups
    }

    /// The number of the group that holds this row of type `t`.
    #[inline]
    pub fn find(&self, t: u32, row: u64) -> Option<usize> {
        let own = self.of_type.get(t);
        let ends_before = |&i: &u32| {
            let group = &self.groups[i as usize];
            group.first_row + group.rows <= row
        };
        own.get(own.partition_point(ends_before)).map(|&i| i as usize)
    }

    /// A later version might choose another flow.
    pub fn save(&self, record: &mut Record) {
        let groups = || self.groups.iter();
        record.put("suggested.types", groups().map(|group| group.t).collect::<Vec<_>>());
        record.put("suggested.rows", groups().map(|group| group.rows).collect::<Vec<_>>());
        // NONE becomes 0.
        let vertices = groups().flat_map(|group| group.vertices.map(|u| u.wrapping_add(1)));
        record.put("suggested.vertices", vertices.collect::<Vec<_>>());
    }

    pub fn read(record: &Record, forecast: &Forecast) -> Result<Self> {
        let types = record.ids("suggested.types", forecast.types().len())?;
        let rows = record.counts("suggested.rows", types.len())?;
        let vertices = record.ids("suggested.vertices", forecast.given().capacity().len() + 1)?;
        ensure!(vertices.len() == 2 * types.len(), "the suggestions have the wrong shape");
        let mut groups = Vec::new();
        for ((t, rows), pair) in types.into_iter().zip(rows).zip(vertices.chunks(2)) {
            let vertices = [pair[0], pair[1]].map(|u| u.wrapping_sub(1));
            let fits = |u: &u32| *u == NONE || forecast.types().get(t).binary_search(u).is_ok();
            ensure!(vertices.iter().all(fits), "a suggestion is not a neighbour of its type");
            groups.push(Group { t, vertices, first_row: 0, rows });
        }
        Self::from_groups(groups, forecast.counts()?)
    }
}
