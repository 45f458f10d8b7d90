//! The demand in a record. The counts of what came are facts, and the windows are scratch.

use super::history::{Mark, Tally};
use super::{Demand, Returns};
use crate::graph::{Row, Rows, all_below};
use crate::record::Record;
use crate::support::error::{Result, ensure};

impl Demand {
    pub fn save(&self, facts: &mut Record, scratch: &mut Record) {
        let history = self.history();
        let (mut offsets, mut items, mut weights) = (vec![0], vec![], vec![]);
        let (mut seen, mut before) = (vec![], vec![]);
        for page in &history.novel.pages {
            offsets.extend(page.types.offsets()[1..].iter().map(|end| items.len() as u32 + end));
            items.extend_from_slice(page.types.items());
            weights.extend_from_slice(page.types.weights().unwrap_or_default());
            seen.extend_from_slice(&page.tally.seen);
            before.extend(whole_before(&page.tally));
        }
        facts.put("seen", history.known.seen.clone());
        facts.put("seen.since", history.start.position);
        facts.put_list_parts("novel", offsets, items);
        facts.put_some("novel.weights", self.is_weighted.then_some(weights));
        facts.put("novel.seen", seen);
        if let Some(loan) = &self.loan {
            facts.put("late.known", loan.known.clone());
            facts.put_rows("late.novel", &loan.novel);
        }
        self.volume.save(facts);
        self.returns.save(facts);

        scratch.put("seen.before", whole_before(&history.known).collect::<Vec<_>>());
        scratch.put("novel.before", before);
        scratch.put("window.start", history.window.position);
        scratch.put("progress", vec![history.start.progress, history.window.progress]);
    }

    /// Reads the history, without the arrivals that came during a loan.
    pub fn restore(
        &mut self,
        facts: &Record,
        scratch: Option<&Record>,
        n_offline: usize,
        start: u64,
    ) -> Result<()> {
        let history = &mut self.history;
        // Version 3 with weights kept its latest arrivals as examples, whatever their type.
        let has_counts = facts.has("novel.seen");
        if has_counts {
            history.known.seen = facts.counts("seen", history.known.seen.len())?;
        }
        history.n_known_seen = history.known.seen.iter().filter(|&&seen| seen > 0).count();
        for (types, seen) in examples(facts, n_offline)? {
            ensure!(
                types.is_weighted() == self.is_weighted,
                "the past arrivals have other weights"
            );
            for (row, seen) in types.rows().zip(seen) {
                let id = history.novel.intern(row)?;
                *history.novel.seen_mut(id) += seen;
            }
        }
        history.start.position = if facts.has("seen.since") {
            facts.count("seen.since")?
        } else if has_counts {
            facts.count_or_zero("origin")?.saturating_sub(start)
        } else {
            let kept = history.novel.pages.iter().flat_map(|page| &page.tally.seen).sum();
            facts.count("position")?.saturating_sub(kept)
        };
        history.window = history.start;
        if let Some(scratch) = scratch {
            let progress = scratch.reals("progress", 2)?;
            history.start.progress = progress[0];
            history.window =
                Mark { position: scratch.count("window.start")?, progress: progress[1] };
            let rounded = |counts: Vec<u64>| counts.into_iter().map(|count| count as f32);
            history.known.before = rounded(scratch.counts("seen.before", None)?).collect();
            let mut before = rounded(scratch.counts("novel.before", None)?);
            for page in &mut history.novel.pages {
                page.tally.before = before.by_ref().take(page.types.len()).collect();
                history.n_novel_before += page.tally.before.len();
            }
        }
        self.returns = Returns::stored(facts)?;
        self.volume.restore(facts)
    }

    /// Reads the arrivals that came during a loan, and returns their number.
    pub fn restore_late(&mut self, facts: &Record, n_offline: usize) -> Result<u64> {
        if !facts.has("late.known") {
            return Ok(0);
        }
        let known = facts.ids("late.known", self.seen().len())?;
        let novel = facts.rows("late.novel", n_offline)?;
        ensure!(novel.is_weighted() == self.is_weighted, "the past arrivals have other weights");
        let late = (known.len() + novel.len()) as u64;
        if let Some(loan) = &mut self.loan {
            (loan.known, loan.novel) = (known, novel);
            return Ok(late);
        }
        known.into_iter().for_each(|t| self.history.count_known(t));
        novel.rows().try_for_each(|row: Row| self.history.count_novel(row, None))?;
        Ok(late)
    }

    /// Whether all that it knows is about the first `n_offline` vertices.
    pub fn lies_within(&self, n_offline: usize) -> bool {
        let pages = &self.history().novel.pages;
        self.forecast.iter().all(|(forecast, _)| forecast.given().capacity().len() <= n_offline)
            && pages.iter().all(|page| all_below(page.types.items(), n_offline))
    }
}

fn whole_before(tally: &Tally) -> impl Iterator<Item = u64> {
    tally.before.iter().map(|&before| before as u64)
}

/// Types with their arrivals. Version 3 with weights had two lists, with three numbers for a type.
fn examples(facts: &Record, n_offline: usize) -> Result<Vec<(Rows, Vec<u64>)>> {
    if facts.has("novel.seen") {
        let types = facts.rows("novel", n_offline)?;
        let seen = facts.counts("novel.seen", types.len())?;
        return Ok(vec![(types, seen)]);
    }
    let read = |name: &str| {
        let types = facts.rows(name, n_offline)?;
        let tallies = facts.reals(&format!("{name}.tallies"), 3 * (types.len() + 1))?;
        Ok((types, tallies.iter().step_by(3).map(|&seen| seen as u32 as u64).collect()))
    };
    ["older", "newer"].into_iter().map(read).collect()
}
