//! Recognises weights that are a worth of the type plus a worth of the offline vertex.
//!
//! All matchings of the same vertices then tie, or differ by the rounding of those sums, which is
//! the auction's worst case. If no worth is negative, [`Worths`] has a shorter way.

use super::arcs::Arcs;
use super::grid::Grid;
use super::worths::Worths;
use super::{Problem, Solution};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;

/// With fewer edges the auction is quick, and it tells even the last bits apart.
const MANY_EDGES: usize = 1 << 12;

/// How far a weight may be from its sum. Whole numbers must be sums exactly.
fn tolerance(weight: f64, heaviest: f64) -> f64 {
    (heaviest / (1u64 << 42) as f64).min(weight / (1u64 << 32) as f64).min(0.25)
}

/// The optimum, unless the weights are of another kind or the searches take too long.
pub(super) fn solve(problem: Problem, heaviest: f64) -> Result<Option<Solution>> {
    if problem.weights.len() < MANY_EDGES {
        return Ok(None);
    }
    let Some(Sums { worths, weights }) = Sums::of(problem, heaviest)? else { return Ok(None) };
    let (exact, grid) = (Problem { weights: &weights, ..problem }, Grid::new(2.0 * heaviest));
    let Some(mut market) = worths.solve(exact, grid)? else { return Ok(None) };
    Solution::proved(&mut market, problem.weights)
}

/// Worths that are multiples of one small step, so that their sums, the `weights`, are exact.
struct Sums {
    worths: Worths,
    weights: Vec<f64>,
}

impl Sums {
    fn of(problem: Problem, heaviest: f64) -> Result<Option<Self>> {
        let Some(offline) = offline_worths(problem, heaviest)? else { return Ok(None) };
        let step = libm::ldexp(1.0, libm::frexp(heaviest).1 - 51);
        let rounded = |worth: f64| (worth / step).round_ties_even() * step;
        let offline: Vec<f64> = offline.into_iter().map(rounded).collect();
        room_for(8 * (problem.weights.len() + problem.types.len()) as u64)?;
        let (mut online, mut weights, mut pace) = (Vec::new(), Vec::new(), Pace::default());
        weights.reserve_exact(problem.weights.len());
        for t in 0..problem.types.len() as u32 {
            let first = problem.of(t).next().map(|arc| arc.weight - offline[arc.to as usize]);
            let worth = first.map(rounded).filter(|&worth| worth > 0.0).unwrap_or(0.0);
            for arc in problem.of(t) {
                let sum = worth + offline[arc.to as usize];
                let is_near = (sum - arc.weight).abs() <= tolerance(arc.weight, heaviest);
                if !is_near || sum > 2.0 * heaviest {
                    return Ok(None);
                }
                weights.push(sum);
            }
            online.push(worth);
            pace.step(problem.of(t).len())?;
        }
        Ok(Some(Self { worths: Worths { online, offline }, weights }))
    }
}

/// The least of each connected part is 0. Other weights contradict themselves at the first cycle.
fn offline_worths(problem: Problem, heaviest: f64) -> Result<Option<Vec<f64>>> {
    let (n, mut pace) = (problem.capacity.len() as u32, Pace::default());
    room_for(32 * u64::from(n))?;
    let mut forest = Forest((0..n).map(|parent| Link { parent, size: 1, above: 0.0 }).collect());
    for t in 0..problem.types.len() as u32 {
        let mut arcs = problem.of(t);
        let Some(first) = arcs.next() else { continue };
        for arc in arcs {
            if forest.join(first.to, arc.to, arc.weight - first.weight).abs()
                > tolerance(heaviest, heaviest)
            {
                return Ok(None);
            }
        }
        pace.step(4 * problem.of(t).len())?;
    }
    let mut least = vec![0.0; n as usize];
    for (root, above) in (0..n).map(|u| forest.find(u)) {
        least[root as usize] = above.min(least[root as usize]);
    }
    Ok(Some(
        (0..n).map(|u| forest.find(u)).map(|(root, above)| above - least[root as usize]).collect(),
    ))
}

/// Disjoint sets, in which each vertex knows how much more it is worth than its parent.
struct Forest(Vec<Link>);

#[derive(Clone, Copy)]
struct Link {
    parent: u32,
    size: u32,
    above: f64,
}

impl Forest {
    /// The root of `u`, and how much more `u` is worth.
    fn find(&mut self, u: u32) -> (u32, f64) {
        let (mut root, mut above) = (u, 0.0);
        while let link = self.0[root as usize]
            && link.parent != root
        {
            (root, above) = (link.parent, above + link.above);
        }
        self.0[u as usize] = Link { parent: root, above, ..self.0[u as usize] };
        (root, above)
    }

    /// Notes that `v` is worth `more` than `u`. Returns by how much that contradicts what is known.
    fn join(&mut self, u: u32, v: u32, more: f64) -> f64 {
        let ((a, of_u), (b, of_v)) = (self.find(u), self.find(v));
        let gap = of_u + more - of_v;
        if a == b {
            return gap;
        }
        let is_larger = self.0[a as usize].size >= self.0[b as usize].size;
        let (parent, child, above) = if is_larger { (a, b, gap) } else { (b, a, -gap) };
        self.0[parent as usize].size += self.0[child as usize].size;
        self.0[child as usize] = Link { parent, above, size: 0 };
        0.0
    }
}
