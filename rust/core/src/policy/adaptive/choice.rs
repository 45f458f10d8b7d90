//! Step 3 of an arrival: its choice, by the plan or by the prices.

use std::hint::select_unpredictable;

use super::prices::{Ask, Cells};
use super::tuning::Mechanism;
use super::{Adaptive, guard};
use crate::graph::Supply;
use crate::policy::Arrival;
use crate::policy::parts::examples::Example;

impl Adaptive {
    /// With no end, it is priced at the mean length of its like.
    #[inline]
    pub(super) fn ask<'a>(&self, cells: &Cells, arrival: Arrival<'a>, free: &'a Supply) -> Ask<'a> {
        let example = self.demand.example(arrival);
        let end = self.demand.expected_end(&example, cells.table.law);
        cells.ask(arrival, &Example { end, ..example }, free)
    }

    /// Step 3. Unless it `TAKES` its choice, nothing changes.
    #[inline(always)]
    pub(super) fn pick<const TAKES: bool>(
        &mut self,
        arrival: Arrival,
        on_plan: bool,
        free: &Supply,
    ) -> Option<u32> {
        match (arrival.forecast_type.filter(|_| on_plan), &self.cells) {
            (Some(t), _) => self.follow_plan::<TAKES>(arrival, t, free),
            (None, Some(_)) if self.follows_greedy(arrival) => {
                guard::greedy(arrival, |_, u| free.has(u)).map(|i| arrival.neighbors[i])
            }
            (None, Some(_)) if self.plan.as_ref().is_some_and(|plan| plan.roll.is_some()) => {
                self.follow_roll::<TAKES>(arrival, free)
            }
            (None, Some(cells)) => cells.best(self.ask(cells, arrival, free), |_, _, price| price),
            (None, None) => self.follow_beliefs::<TAKES>(arrival, free),
        }
    }

    /// Invariant: if the forecast is exact, what has been earned and what the open holds will earn
    /// add up to the optimum. So a hold is passed up only if a later arrival of its type will take
    /// it, and an arrival without one displaces none that is worth more.
    #[inline(always)]
    fn follow_plan<const TAKES: bool>(
        &mut self,
        arrival: Arrival,
        t: u32,
        free: &Supply,
    ) -> Option<u32> {
        let cells = self.cells.as_ref().map(|cells| (cells, self.ask(cells, arrival, free)));
        let (plan, beliefs, row) = (self.plan.as_mut()?, &mut self.beliefs, arrival.row());
        let cost = |u: u32| match cells {
            Some((cells, ask)) => {
                cells.cost(ask, row.neighbors.partition_point(|&own| own < u)).0 - row.weight(u)
            }
            None => beliefs.cost(u, free),
        };
        let hold = plan.cheapest_hold::<TAKES>(t, row, free, cost);
        // One that does not pay its price leaves the hold to a later arrival of its type.
        let may_wait = |partner: u32| {
            let i = row.neighbors.partition_point(|&own| own < partner);
            let is_too_light = |(cells, ask): (&Cells, Ask)| row.weights[i] < cells.cost(ask, i).1;
            plan.is_weighted() && cells.is_some_and(is_too_light) && plan.has_surplus(t)
        };
        let choice = match (hold.filter(|hold| !may_wait(hold.partner)), cells) {
            (Some(hold), _) => Some(if TAKES { plan.take(hold, row) } else { hold.partner }),
            (None, Some((cells, ask))) => {
                let if_spare = |u, weight, price| {
                    if plan.can_spare(u, weight, free) { price } else { f64::INFINITY }
                };
                cells.best(ask, if_spare)
            }
            (None, None) => beliefs.cheapest(arrival, free),
        };
        if TAKES {
            plan.count(t);
        }
        choice
    }

    /// Off the plan of a roll, a price lies between the cells' and what the plan would lose.
    fn follow_roll<const TAKES: bool>(&mut self, arrival: Arrival, free: &Supply) -> Option<u32> {
        let cells = self.cells.as_ref()?;
        let (ask, plan) = (self.ask(cells, arrival, free), self.plan.as_mut()?);
        let listed = plan.on_roll(arrival, free);
        let hold = listed.and_then(|(_, hold)| hold);
        let choice = cells.best(ask, |u, _, price| plan.blended(price, u, hold, free));
        if TAKES {
            // Whichever edge it takes, it has come, and needs its hold no longer.
            if let Some(hold) = hold {
                plan.take(hold, arrival.row());
            }
            match listed {
                Some((t, _)) => plan.count(t),
                None => plan.count_miss(arrival.forecast_type.is_some()),
            }
        }
        choice
    }

    #[inline(always)]
    fn follow_beliefs<const TAKES: bool>(
        &mut self,
        arrival: Arrival,
        free: &Supply,
    ) -> Option<u32> {
        let cheapest = self.beliefs.cheapest(arrival, free)?;
        let may_be_loyal = self.without.keeps(Mechanism::Loyalty) && self.uses_forecast();
        if let Some(t) = arrival.forecast_type.filter(|_| may_be_loyal)
            && let (Some(plan), row) = (&mut self.plan, arrival.row())
            && let Some(hold) = plan.cheapest_hold::<TAKES>(
                t,
                row,
                free,
                #[inline(always)]
                |u| self.beliefs.cost(u, free),
            )
        {
            let is_loyal = self.beliefs.is_loyal((hold.partner, hold.cost), cheapest, free);
            let planned = if TAKES { plan.take(hold, row) } else { hold.partner };
            return Some(select_unpredictable(is_loyal, planned, cheapest));
        }
        Some(cheapest)
    }
}
