//! Adaptive in a record: the facts, and a part called *scratch*.
//!
//! The facts are what has come, what is left of the plan, and the guard's score. Scratch is all that
//! can be worked out again, such as prices. It is kept only so that a matcher resumes with the very
//! decisions that it would have made. Scratch of any other edition is ignored, and then the next
//! arrival meets a checkpoint.

use super::checkpoint::Checkpoint;
use super::pricer::Pricer;
use super::schedule::Schedule;
use super::{Adaptation, Adaptive};
use crate::graph::Supply;
use crate::record::Record;
use crate::support::error::Result;

/// Raise it with any change to what scratch holds or means.
const EDITION: u64 = 2;

pub(super) fn put_scratch(facts: &mut Record, mut scratch: Record) {
    scratch.put("edition", EDITION);
    facts.put_part("scratch", |part| *part = scratch);
}

pub(super) fn scratch_of(facts: &Record) -> Option<Record> {
    Some(facts.part("scratch")).filter(|scratch| scratch.integer("edition").ok() == Some(EDITION))
}

impl<P: Pricer> Adaptive<P> {
    pub(super) fn save_to(&self, facts: &mut Record) {
        let mut scratch = Record::default();
        self.plan.iter().for_each(|plan| plan.save(facts));
        self.guard.iter().for_each(|guard| guard.save(facts));
        self.demand.save(facts, &mut scratch);
        facts.put("started_at", self.start);
        facts.put_some("left_plan_at", self.story.left_plan_at);
        facts.put_some("guard_fired_at", self.story.guard_fired_at);
        facts.put_some("fell_back_at", self.story.fell_back_at);
        facts.put("trust", self.story.trust);

        self.pricer.save(&mut scratch, self.n_offline);
        self.schedule.save(&mut scratch);
        self.checkpoint.iter().for_each(|checkpoint| checkpoint.save(&mut scratch));
        put_scratch(facts, scratch);
    }

    pub(super) fn restore_from(&mut self, facts: &Record, free: &Supply) -> Result<()> {
        let scratch = scratch_of(facts);
        let time = |name| facts.optional(name, Record::count);
        self.start = time("started_at")?.unwrap_or(self.start);
        self.story = Adaptation {
            left_plan_at: time("left_plan_at")?,
            trust: facts.optional("trust", Record::real)?.unwrap_or(0.0),
            guard_fired_at: time("guard_fired_at")?,
            fell_back_at: time("fell_back_at")?,
        };
        self.guard.iter_mut().try_for_each(|guard| guard.restore(facts, free))?;
        self.demand.restore(facts, scratch.as_ref(), free.len(), self.start)?;
        if let Some(scratch) = &scratch {
            self.pricer.restore(scratch, free.len())?;
            self.schedule = Schedule::stored(scratch)?;
            self.checkpoint =
                Checkpoint::stored(scratch, &mut self.demand, &self.pricer, free.len())?;
        } else {
            self.schedule.has_changed = true;
        }
        let late = self.demand.restore_late(facts, free.len())?;
        let on_plan = self.story.left_plan_at.is_none();
        self.plan.iter_mut().try_for_each(|plan| plan.restore(facts, on_plan, free))?;
        self.checkpoint.iter_mut().try_for_each(|checkpoint| checkpoint.work_until(late))
    }
}
