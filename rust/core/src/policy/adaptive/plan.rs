//! The units that the plan still holds for each type.

use std::hint::select_unpredictable;
use std::sync::Arc;

use super::pricing::Costs;
use super::rehearsal;
use crate::forecast::Forecast;
use crate::graph::{Lists, NONE, Supply};
use crate::optimum::{Matching, flow};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

/// From this many arrivals per type on, it matters which plan is followed, and in what order.
const REPEATS: u64 = 4;
/// A type chooses among this many of its partners, so that a wide one costs no more than others.
const CHOICES: usize = 8;

#[derive(Clone)]
pub(super) struct Plan {
    forecast: Arc<Forecast>,
    /// A linked list for each type. That of type t starts at place t, so that a type with one
    /// partner costs one cache miss.
    holds: Vec<Hold>,
}

#[derive(Clone, Copy)]
struct Hold {
    partner: u32,
    /// A place in `holds`, or [`NONE`].
    next: u32,
    units: u64,
}

impl Hold {
    #[inline(always)]
    fn is_open(self, free: &Supply) -> bool {
        self.units > 0 && free.has(self.partner)
    }
}

impl Plan {
    pub fn new(forecast: &Arc<Forecast>) -> Result<Self> {
        let mut plan = Self { forecast: forecast.clone(), holds: Vec::new() };
        let matching = if plan.leaves_choice() {
            rehearsal::plan(forecast)?
        } else {
            forecast.plan()?.clone()
        };
        plan.hold(&matching)?;
        Ok(plan)
    }

    /// Whether prices are worth computing while the plan is followed.
    #[inline]
    pub fn leaves_choice(&self) -> bool {
        self.forecast.total() >= REPEATS * self.forecast.types().len() as u64
    }

    fn hold(&mut self, matching: &Matching) -> Result<()> {
        let n_types = matching.partners().len();
        let later = matching.partners().iter().map(|partners| partners.len().saturating_sub(1));
        let len = n_types + later.sum::<usize>();
        room_for((size_of::<Hold>() * len) as u64)?;
        self.holds = Vec::with_capacity(len);
        self.holds.resize(n_types, Hold { partner: NONE, next: NONE, units: 0 });
        for t in 0..n_types {
            let mut holds = matching.of_type(t as u32).map(|(partner, units)| Hold {
                partner,
                next: NONE,
                units,
            });
            let mut last = t;
            self.holds[t] = holds.next().unwrap_or(self.holds[t]);
            for hold in holds {
                self.holds[last].next = self.holds.len() as u32;
                last = self.holds.len();
                self.holds.push(hold);
            }
        }
        Ok(())
    }

    /// Makes the holds a maximum matching again: of the arrivals not yet `seen` to the `free` units.
    pub fn mend(&mut self, seen: &[u64], free: &Supply) -> Result<()> {
        let (types, counts) = (self.forecast.types(), self.forecast.counts()?);
        room_for(8 * types.len() as u64 + 16 * self.holds.len() as u64 + free.bytes())?;
        let waiting: Vec<u64> =
            counts.iter().zip(seen).map(|(c, &s)| c.saturating_sub(s)).collect();
        let (mut kept, mut unheld) = (Vec::new(), free.clone());
        for (t, mut waiting) in waiting.iter().copied().enumerate() {
            for hold in self.holds_of(t) {
                let units = hold.units.min(waiting).min(unheld.units(hold.partner));
                if units > 0 {
                    unheld.take(hold.partner, units);
                    waiting -= units;
                    kept.push((t as u32, hold.partner, units));
                }
            }
        }
        self.hold(&flow::solve(types, &waiting, free, kept)?)
    }

    /// Uses up a unit of a free partner of type `t`, the cheapest of its next few, and returns it
    /// with its cost. `None` means that it has no free partner left.
    #[inline(always)]
    pub fn take(&mut self, t: u32, free: &Supply, costs: &Costs) -> Option<(u32, f32)> {
        let (holds, mut at) = (&mut self.holds[..], t as usize);
        while !holds[at].is_open(free) {
            // A hold that is passed over is gone, even if a unit of its partner comes back.
            holds[at].units = 0;
            holds[at] = *holds.get(holds[at].next as usize)?;
        }
        let (mut best, mut least, mut choices) = (at, costs.of(holds[at].partner, free), 1);
        while choices < CHOICES
            && let Some(&next) = holds.get(holds[at].next as usize)
        {
            if !next.is_open(free) {
                holds[at].next = next.next;
                continue;
            }
            (at, choices) = (holds[at].next as usize, choices + 1);
            let cost = costs.of(next.partner, free);
            best = select_unpredictable(cost < least, at, best);
            least = if cost < least { cost } else { least };
        }
        holds[best].units -= 1;
        Some((holds[best].partner, least))
    }

    #[inline(always)]
    pub fn prefetch(&self, t: u32) {
        prefetch(&self.holds, t as usize);
    }

    fn holds_of(&self, t: usize) -> impl Iterator<Item = &Hold> {
        let list =
            std::iter::successors(self.holds.get(t), |hold| self.holds.get(hold.next as usize));
        list.filter(|hold| hold.units > 0)
    }

    /// Stores the partners too, since a later version might rehearse in another way.
    pub fn save(&self, record: &mut Record) {
        let (mut offsets, mut partners, mut units) = (vec![0], Vec::new(), Vec::new());
        for t in 0..self.forecast.types().len() {
            partners.extend(self.holds_of(t).map(|hold| hold.partner));
            units.extend(self.holds_of(t).map(|hold| hold.units));
            offsets.push(partners.len() as u32);
        }
        record.put_list_parts("holds", offsets, partners);
        record.put("holds.units", units);
    }

    pub fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        let (partners, units) = if record.has("holds.units") {
            (record.lists("holds", free.len())?, record.counts("holds.units", None)?)
        } else {
            holds_of_version_1(self.forecast.plan()?, record)?
        };
        // Since the supply can change, a hold need not be backed by a unit.
        let types = self.forecast.types();
        let is_subset =
            |(own, set): (&[u32], &[u32])| own.iter().all(|u| set.binary_search(u).is_ok());
        ensure!(
            (partners.len(), partners.items().len()) == (types.len(), units.len())
                && partners.iter().zip(types.iter()).all(is_subset),
            "the plan is not a matching of the forecast"
        );
        self.hold(&Matching::new(partners, units))
    }
}

/// It stored how many units each type had left, and a type used its partners in order.
fn holds_of_version_1(plan: &Matching, record: &Record) -> Result<(Lists, Vec<u64>)> {
    let (mut partners, mut units) = (Lists::default(), Vec::new());
    for (left, t) in record.counts("plan.left", plan.partners().len())?.into_iter().zip(0..) {
        let planned: u64 = plan.of_type(t).map(|(_, amount)| amount).sum();
        ensure!(left <= planned, "type {t} has more partners left than were planned");
        let (mut used, mut own) = (planned - left, Vec::new());
        for (partner, amount) in plan.of_type(t) {
            if amount > used {
                own.push(partner);
                units.push(amount - used);
            }
            used = used.saturating_sub(amount);
        }
        partners.push(&own)?;
    }
    Ok((partners, units))
}
