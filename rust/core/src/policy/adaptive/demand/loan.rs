//! The history stands still while a checkpoint reads it, and the arrivals meanwhile wait here.

use std::sync::Arc;

use super::history::History;
use crate::graph::Lists;
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;
use crate::support::limits::room_for;

#[derive(Clone)]
pub(super) struct Loan {
    pub history: Arc<History>,
    /// The late arrivals of forecast types, and the others.
    known: Vec<u32>,
    novel: Lists,
    /// The counts of the forecast's types with the late arrivals. Only the plan needs them, so
    /// they are empty until an arrival is on it.
    seen: Vec<u64>,
}

impl Loan {
    pub fn of(history: Arc<History>) -> Self {
        Self { history, known: Vec::new(), novel: Lists::default(), seen: Vec::new() }
    }

    /// How often each forecast type has come. It is up to date only on the plan.
    pub fn seen(&self) -> &[u64] {
        if self.seen.is_empty() { &self.history.known.seen } else { &self.seen }
    }

    pub fn observe(&mut self, arrival: Arrival, on_plan: bool) -> Result<()> {
        match arrival.forecast_type.filter(|&t| (t as usize) < self.seen().len()) {
            Some(t) => self.observe_known(t, on_plan),
            None => self.novel.push(arrival.neighbors),
        }
    }

    fn observe_known(&mut self, t: u32, on_plan: bool) -> Result<()> {
        if on_plan {
            if self.seen.is_empty() {
                room_for(8 * self.seen().len() as u64)?;
                self.seen = self.seen().to_vec();
            }
            self.seen[t as usize] += 1;
        }
        self.known.push(t);
        Ok(())
    }

    /// Puts the history back in its `place`, and counts the late arrivals after the checkpoint's
    /// own `change`. A lack of memory loses only novel ones, which serve estimates alone.
    pub fn repay(self, place: &mut History, change: impl FnOnce(&mut History)) -> Result<()> {
        *place = Arc::unwrap_or_clone(self.history);
        change(place);
        self.known.iter().for_each(|&t| place.count_known(t));
        self.novel.iter().try_for_each(|set| place.count_novel(set, None))
    }

    pub fn save(&self, record: &mut Record) {
        record.put("late.known", self.known.clone());
        record.put_lists("late.novel", &self.novel);
    }

    /// Returns the number of late arrivals.
    pub fn restore(&mut self, record: &Record, n_offline: usize, on_plan: bool) -> Result<u64> {
        self.novel = record.lists("late.novel", n_offline)?;
        let known = record.ids("late.known", self.seen().len())?;
        known.into_iter().try_for_each(|t| self.observe_known(t, on_plan))?;
        Ok((self.known.len() + self.novel.len()) as u64)
    }
}
