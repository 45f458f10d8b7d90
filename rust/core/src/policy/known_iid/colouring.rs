//! Splits a flow into paths and cycles, and colours them as Feldman et al. do.

use crate::graph::{Lists, NONE};
use crate::support::error::Result;
use crate::support::interrupt::Pace;

/// A row or a unit.
struct Node {
    /// Its type, or its offline vertex.
    owner: u32,
    /// The edges that have no colour yet, or [`NONE`].
    edges: [u32; 2],
}

/// For each row that gets an edge, its type, and its blue and red vertices or [`NONE`].
///
/// Each of `edges` joins a type to a vertex. None has more than twice its `rows` or `units`.
pub(super) fn coloured_rows(
    edges: &[(u32, u32)],
    rows: &[u64],
    units: &[u64],
) -> Result<Vec<(u32, [u32; 2])>> {
    let (types, vertices): (Vec<u32>, Vec<u32>) = edges.iter().copied().unzip();
    let mut nodes = Vec::new();
    let row_of = deal(&types, rows, &mut nodes)?;
    let mut coloured: Vec<_> = nodes.iter().map(|row| (row.owner, [NONE; 2])).collect();
    let unit_of = deal(&vertices, units, &mut nodes)?;

    // Paths go first, each from one end. Then only cycles are left.
    let ends: Vec<usize> = (0..nodes.len()).filter(|&i| nodes[i].edges[1] == NONE).collect();
    let (mut trail, mut pace) = (Vec::new(), Pace::default());
    for start in ends.into_iter().chain(0..nodes.len()) {
        trail.clear();
        let mut node = start;
        while let Some(edge) = nodes[node].edges.into_iter().find(|&edge| edge != NONE) {
            let (row, unit) = (row_of[edge as usize], unit_of[edge as usize]);
            for end in [row, unit] {
                nodes[end].edges = nodes[end].edges.map(|own| if own == edge { NONE } else { own });
            }
            trail.push(edge as usize);
            node = if node == row { unit } else { row };
            pace.step(4)?;
        }
        // Between two rows, alternation would leave one of them with a red edge alone.
        let joins_rows = node != start && start.max(node) < coloured.len();
        for (i, &edge) in trail.iter().enumerate() {
            let is_red = if joins_rows { i > 0 && i % 2 == 0 } else { i % 2 == 1 };
            coloured[row_of[edge]].1[usize::from(is_red)] = vertices[edge];
        }
    }
    Ok(coloured)
}

/// Deals each owner's edges to its copies in turn. Adds those that get one to `nodes`, and returns
/// the node of each edge.
fn deal(owners: &[u32], copies: &[u64], nodes: &mut Vec<Node>) -> Result<Vec<usize>> {
    let by_owner = Lists::grouped(copies.len(), owners, (0..owners.len() as u32).collect())?;
    let mut node_of = vec![0; owners.len()];
    for ((own, &copies), owner) in by_owner.iter().zip(copies).zip(0..) {
        let (firsts, seconds) = own.split_at(copies.min(own.len() as u64) as usize);
        for (i, &first) in firsts.iter().enumerate() {
            for &edge in std::iter::once(&first).chain(seconds.get(i)) {
                node_of[edge as usize] = nodes.len();
            }
            nodes.push(Node { owner, edges: [first, seconds.get(i).copied().unwrap_or(NONE)] });
        }
    }
    Ok(node_of)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn colours(edges: &[(u32, u32)]) -> Vec<[u32; 2]> {
        coloured_rows(edges, &[1; 3], &[1; 3]).unwrap().into_iter().map(|row| row.1).collect()
    }

    #[test]
    fn each_shape_is_coloured_by_its_rule() {
        let cycle = [(0, 0), (0, 1), (1, 0), (1, 1)];
        assert_eq!(colours(&cycle), [[0, 1], [1, 0]]);
        let odd_path = [(0, 0), (0, 1), (1, 0)];
        assert_eq!(colours(&odd_path), [[1, 0], [0, NONE]]);
        let between_units = [(0, 0), (0, 1), (1, 1), (1, 2)];
        assert_eq!(colours(&between_units), [[0, 1], [1, 2]]);
        let between_rows = [(0, 0), (1, 0), (1, 1), (2, 1)];
        assert_eq!(colours(&between_rows), [[0, NONE], [0, 1], [1, NONE]]);
    }
}
