//! The forecast as Test-and-Match sees it, with the patch of Choo et al. if asked.
//!
//! The patch joins every forecast vertex that the plan leaves out to every offline vertex that it
//! leaves out: quadratically many edges. We store the whole left-out set as one extra vertex. A
//! set that includes all of it is *folded*: it lists the extra vertex in place of the members.

use std::borrow::Cow;
use std::sync::Arc;

use super::remap::SubsetIndex;
use crate::forecast::Forecast;
use crate::graph::{Lists, Supply, Types};
use crate::optimum::Matching;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::room_for;
use crate::support::turns::Lazy;

/// Without and with the patch.
#[derive(Default)]
struct PlanCache([Lazy<Arc<PatchedPlan>>; 2]);

pub(super) struct PatchedPlan {
    /// Folded, if there is a patch.
    pub(super) types: Arc<Types>,
    pub(super) counts: Vec<u64>,
    pub(super) plan: Arc<Matching>,
    pub(super) left_out: Option<LeftOut>,
    pub(super) subsets: SubsetIndex,
}

/// The offline vertices with units that the plan does not use.
pub(super) struct LeftOut {
    spare: Supply,
    len: usize,
}

impl LeftOut {
    /// The id of the extra vertex.
    fn vertex(&self) -> u32 {
        self.spare.len() as u32
    }

    pub fn is_within(&self, set: &[u32]) -> bool {
        set.len() >= self.len && set.iter().filter(|&&u| self.spare.has(u)).count() == self.len
    }

    fn joined(&self, set: &[u32]) -> Vec<u32> {
        set.iter().copied().filter(|&u| !self.spare.has(u)).chain([self.vertex()]).collect()
    }

    pub fn fold<'a>(&self, set: &'a [u32]) -> Cow<'a, [u32]> {
        if self.is_within(set) { Cow::Owned(self.joined(set)) } else { Cow::Borrowed(set) }
    }

    /// The number of neighbours that a folded set stands for.
    fn unfolded_len(&self, set: &[u32]) -> usize {
        if set.last() == Some(&self.vertex()) { set.len() - 1 + self.len } else { set.len() }
    }
}

impl PatchedPlan {
    pub(super) fn of(forecast: &Forecast, patch: bool) -> Result<Arc<Self>> {
        let build = || {
            let (plan, spare) = (forecast.plan()?, forecast.unplanned()?);
            let n_offline = spare.len();
            room_for(
                8 * forecast.types().items().len() as u64 + 96 * forecast.types().len() as u64,
            )?;
            let (types, counts, plan, left_out) =
                if patch && plan.size() < forecast.total() && spare.total() > 0 {
                    let len = spare.iter().filter(|&units| units > 0).count();
                    let left_out = LeftOut { spare: Supply::clone(spare), len };
                    let (types, counts, plan) = patched(forecast, &left_out)?;
                    (Arc::new(types), counts, Arc::new(plan), Some(left_out))
                } else {
                    (forecast.types().clone(), forecast.counts()?.to_vec(), plan.clone(), None)
                };
            let size = |set: &[u32]| left_out.as_ref().map_or(set.len(), |l| l.unfolded_len(set));
            let subsets = SubsetIndex::new(&types, &plan, n_offline + 1, size)?;
            Ok(Arc::new(Self { types, counts, plan, left_out, subsets }))
        };
        forecast.cached::<PlanCache>().0[usize::from(patch)].get_or_compute(build).cloned()
    }
}

/// The patched types, their counts and their plan. The old plan, with left-out vertices paired
/// off, is a maximum matching of the patched forecast: it exhausts one side.
fn patched(forecast: &Forecast, left_out: &LeftOut) -> Result<(Types, Vec<u64>, Matching)> {
    let (mut types, mut counts) = (Types::default(), Vec::new());
    let mut add = |set: &[u32], count: u64| -> Result<u32> {
        let t = types.intern(set)?;
        counts.resize(types.len(), 0);
        counts[t as usize] += count;
        Ok(t)
    };
    let mut spare = left_out.spare.iter().zip(0..).filter(|&(units, _)| units > 0).peekable();
    let mut pairs: Vec<(u32, u32, u64)> = Vec::new();
    let mut pace = Pace::default();
    for ((set, &count), old) in forecast.types().iter().zip(forecast.counts()?).zip(0..) {
        let planned: u64 = forecast.plan()?.of_type(old).map(|(_, amount)| amount).sum();
        if planned > 0 {
            let t = add(&left_out.fold(set), planned)?;
            pairs.extend(forecast.plan()?.of_type(old).map(|(u, amount)| (t, u, amount)));
        }
        let mut unmatched = count - planned;
        if unmatched > 0 {
            let t = add(&left_out.joined(set), unmatched)?;
            while let Some((units, u)) = spare.peek_mut().filter(|_| unmatched > 0) {
                let amount = unmatched.min(*units);
                pairs.push((t, *u, amount));
                (*units, unmatched) = (*units - amount, unmatched - amount);
                spare.next_if(|&(units, _)| units == 0);
            }
        }
        pace.step(set.len() + 32)?;
    }
    pairs.sort_by_key(|pair| pair.0);
    crate::support::interrupt::check()?;
    let (owners, partners): (Vec<u32>, Vec<u32>) =
        pairs.iter().map(|pair| (pair.0, pair.1)).unzip();
    let amounts = pairs.iter().map(|pair| pair.2).collect();
    let plan = Matching::new(Lists::grouped(types.len(), &owners, partners)?, amounts);
    Ok((types, counts, plan))
}
