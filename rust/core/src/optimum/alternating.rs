//! Alternating paths of a matching, from either side.

use crate::graph::Lists;
use crate::support::error::Result;
use crate::support::interrupt::Pace;

/// What is reached on our side and on the other, going out along `neighbors` and back along
/// `partners`. It starts from those of our side that are `marked`.
pub(crate) fn reached(
    mut marked: Vec<bool>,
    neighbors: &Lists,
    partners: &Lists,
) -> Result<[Vec<bool>; 2]> {
    let mut waiting: Vec<u32> = (0..marked.len() as u32).filter(|&v| marked[v as usize]).collect();
    let (mut others, mut pace) = (vec![false; partners.len()], Pace::default());
    while let Some(v) = waiting.pop() {
        for &u in neighbors.get(v) {
            if !std::mem::replace(&mut others[u as usize], true) {
                let is_new = |&&v: &&u32| !std::mem::replace(&mut marked[v as usize], true);
                waiting.extend(partners.get(u).iter().filter(is_new));
            }
        }
        pace.step(neighbors.span(v).len())?;
    }
    Ok([marked, others])
}
