//! Step 4 of an arrival: the race with a simple rule, and the retreat if that is clearly ahead.

use super::plan::Plan;
use super::tuning::Mechanism;
use super::{Adaptive, guard};
use crate::graph::Supply;
use crate::policy::Arrival;
use crate::policy::parts::examples::Example;

impl Adaptive {
    /// Invariant: off the plan, Ranking has no clear lead since the last retreat. Units that
    /// are kept back count at their worth, which only a checkpoint knows.
    #[inline(always)]
    pub(super) fn race_ranking(
        &mut self,
        arrival: Arrival,
        [ours, theirs]: [Option<u32>; 2],
        is_renewed: bool,
        free: &Supply,
    ) {
        let Some(race) = self.guard.as_mut().and_then(|guard| guard.race.as_mut()) else { return };
        race.score(arrival.row(), ours, theirs, free);
        let worth = self.cells.as_ref().filter(|_| is_renewed).map(|cells| |u| cells.worth(u));
        let is_racing = || self.story.left_plan_at.is_some() && self.without.keeps(Mechanism::Race);
        if race.is_losing(free, worth) && is_racing() {
            race.restart(free, ours);
            self.retreat(arrival.position + 1);
        }
    }

    /// For a claim that starts at once and will end. `ours` is the edge that we took.
    pub(super) fn race_greedy(
        &mut self,
        arrival: Arrival,
        example: &Example,
        ours: Option<usize>,
        is_renewed: bool,
    ) {
        let (Some(guard), Some(cells), Some(claim)) = (&mut self.guard, &self.cells, arrival.claim)
        else {
            return;
        };
        let end = self.demand.expected_end(example, cells.table.law);
        if example.start > example.at
            || end.is_infinite()
            || claim.is_stray
            || !self.without.keeps(Mechanism::Race)
        {
            return;
        }
        guard.shadow.score(arrival, claim, [example.at, end], ours);
        if is_renewed
            && guard.shadow.takes_over(
                arrival.position,
                cells.table.units_out,
                cells.table.usual_weight,
            )
        {
            self.story.fell_back_at.get_or_insert(self.start + arrival.position + 1);
        }
    }

    #[inline]
    pub(super) fn follows_greedy(&self, arrival: Arrival) -> bool {
        self.guard.as_ref().is_some_and(|guard| guard.shadow.decides(arrival.position))
    }

    /// Drops the forecast, or the prices if the forecast is gone already.
    #[cold]
    fn retreat(&mut self, now: u64) {
        if !self.uses_forecast() {
            self.story.fell_back_at = Some(self.start + now);
        }
        self.story.guard_fired_at.get_or_insert(self.start + now);
        self.plan.iter_mut().for_each(Plan::drop_roll);
        self.schedule.end_by(now);
    }

    /// The race, if Ranking has taken over. That lasts only as long as the race does.
    #[inline(always)]
    pub(super) fn taken_over(&mut self, arrival: Arrival) -> Option<&mut guard::Race> {
        let race = &mut self.guard.as_mut()?.race;
        if arrival.claim.is_some() {
            *race = None;
        }
        race.as_mut().filter(|_| self.story.fell_back_at.is_some())
    }

    pub(super) fn has_fallen_back(&self) -> bool {
        self.story.fell_back_at.is_some()
            && self.guard.as_ref().is_some_and(|guard| guard.race.is_some())
    }
}
