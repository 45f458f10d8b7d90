//! Adaptive in a record: the facts, and a part called *scratch*.
//!
//! The facts are what has come, what is left of the plan, and the guard's score. Scratch is all that
//! can be worked out again, such as prices. It is kept only so that a matcher resumes with the very
//! decisions that it would have made. Scratch of any other edition is ignored, and then the next
//! arrival meets a checkpoint.

use super::checkpoint::Checkpoint;
use super::demand::Evidence;
use super::prices::{Cells, Stock};
use super::{Adaptation, Adaptive};
use crate::graph::{Books, Supply};
use crate::policy::Envelope;
use crate::record::Record;
use crate::support::error::{Result, ensure};

/// Raise it with any change to what scratch holds or means.
const EDITION: u64 = 4;

impl Adaptive {
    pub(super) fn save_to(&self, facts: &mut Record) {
        self.plan.iter().for_each(|plan| plan.save(facts));
        self.guard.iter().for_each(|guard| guard.save(facts));
        self.demand.save(facts);
        facts.put("started_at", self.start);
        facts.put_some("left_plan_at", self.story.left_plan_at);
        facts.put_some("guard_fired_at", self.story.guard_fired_at);
        facts.put_some("fell_back_at", self.story.fell_back_at);
        facts.put("trust", self.story.trust);
        facts.put_part("scratch", |scratch| self.save_scratch(scratch));
    }

    fn save_scratch(&self, scratch: &mut Record) {
        scratch.put("edition", EDITION);
        scratch.put_encoded("state", &(&self.schedule, &self.late, &self.story));
        self.beliefs.save(scratch);
        self.cells.iter().for_each(|cells| cells.save(scratch));
        let Some(checkpoint) = &self.checkpoint else { return };
        let Stock { capacity, free, holds } = &checkpoint.snapshot.stock;
        scratch.put_part("checkpoint", |part| {
            part.put_books(&Books {
                capacity: capacity.most.clone(),
                free: free.clone(),
                surplus: 0,
            });
            part.put_encoded("holds", &(holds, &capacity.closures));
            checkpoint.snapshot.evidence.save(part);
        });
    }

    pub(super) fn restore_from(&mut self, facts: &Record, free: &Supply) -> Result<()> {
        let time = |name| facts.optional(name, Record::count);
        self.start = time("started_at")?.unwrap_or(self.start);
        // Up to version 4, there was no plan with sizes.
        if !["holds.units", "holds", "plan.left"].iter().any(|name| facts.has(name))
            && facts.has("tally")
        {
            self.plan = None;
        }
        self.story = Adaptation {
            left_plan_at: time("left_plan_at")?.or(facts.has("tally").then_some(self.start)),
            trust: facts.optional("trust", Record::real)?.unwrap_or(0.0),
            guard_fired_at: time("guard_fired_at")?,
            fell_back_at: time("fell_back_at")?,
            ..Adaptation::default()
        };
        self.guard.iter_mut().try_for_each(|guard| guard.restore(facts, free))?;
        let on_plan = self.story.left_plan_at.is_none();
        self.plan.iter_mut().try_for_each(|plan| plan.restore(facts, on_plan, free))?;

        let scratch = facts.part("scratch");
        if scratch.integer("edition").ok() != Some(EDITION) {
            self.schedule.has_changed = true;
            return self.demand.restore(facts, free.len(), free.len());
        }
        let story: Adaptation;
        (self.schedule, self.late, story) = scratch.encoded("state")?;
        self.story =
            Adaptation { method: story.method, scale: story.scale, pace: story.pace, ..self.story };
        self.beliefs.restore(&scratch, free.len())?;
        self.cells = scratch.optional("cells", |scratch, _| Cells::stored(scratch))?;
        let part = scratch.part("checkpoint");
        let Some((holds, closures)) = part.optional("holds", Record::encoded)? else {
            return self.demand.restore(facts, free.len(), free.len());
        };
        // A checkpoint under way must know every resource of its examples.
        let Books { capacity, free: then, .. } = part.books()?;
        ensure!(
            then.len() <= free.len() && self.demand.lies_within(then.len()),
            "the checkpoint has another offline side"
        );
        self.demand.restore(facts, then.len(), free.len())?;
        let stock = Stock { capacity: Envelope { most: capacity, closures }, free: then, holds };
        let evidence = Evidence::stored(&part, &self.demand)?;
        self.checkpoint = Some(Checkpoint::new(self.snapshot(evidence, stock)));
        Ok(())
    }
}
