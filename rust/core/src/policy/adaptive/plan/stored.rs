//! The plan in a record.

use super::Plan;
use crate::graph::{Lists, Supply};
use crate::optimum::Matching;
use crate::record::Record;
use crate::support::error::{Result, ensure};

impl Plan {
    /// Stores the partners too, since a later version might choose another optimum.
    pub fn save(&self, record: &mut Record) {
        let (mut offsets, mut partners, mut units) = (vec![0], Vec::new(), Vec::new());
        for t in 0..self.forecast.types().len() {
            partners.extend(self.holds_of(t).map(|hold| hold.partner));
            units.extend(self.holds_of(t).map(|hold| hold.units));
            offsets.push(partners.len() as u32);
        }
        record.put_list_parts("holds", offsets, partners);
        record.put("holds.units", units);
        record.put("holds.seen", self.seen.clone());
        record.put("holds.are_stale", u64::from(self.is_stale));
        self.roll.iter().for_each(|roll| record.put_encoded("holds.roll", roll));
    }

    pub fn restore(&mut self, record: &Record, on_plan: bool, free: &Supply) -> Result<()> {
        let stored_roll = record.optional("holds.roll", Record::encoded)?;
        self.roll = self.roll.and(stored_roll);
        let keeps_count = on_plan || self.roll.is_some();
        if !keeps_count && self.is_weighted() {
            self.leave();
            return Ok(());
        }
        let (partners, units) = if record.has("holds.units") {
            (record.lists("holds", free.len())?, record.counts("holds.units", None)?)
        } else {
            older_holds(self.forecast.plan()?, record)?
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
        self.seen = if keeps_count { stored_seen(record, types.len())? } else { Vec::new() };
        let flag = |name| record.integer(name).is_ok_and(|flag| flag != 0);
        self.is_stale = flag("holds.are_stale") || flag("turnover.is_plan_stale");
        self.hold(&Matching::new(partners, units))
    }
}

/// Before version 4, only the history counted the arrivals, and it lagged during a checkpoint.
fn stored_seen(record: &Record, n_types: usize) -> Result<Vec<u64>> {
    if record.has("holds.seen") {
        return record.counts("holds.seen", n_types);
    }
    let mut seen = record.counts("seen", n_types)?;
    let late = record.optional("late.known", |record, name| record.ids(name, n_types))?;
    late.into_iter().flatten().for_each(|t| seen[t as usize] += 1);
    Ok(seen)
}

/// Version 3 with weights stored the units left of each of the plan's pairs. Version 1 stored how
/// many each type had left, and a type used its partners in order.
fn older_holds(plan: &Matching, record: &Record) -> Result<(Lists, Vec<u64>)> {
    if record.has("holds") {
        return Ok((plan.partners().clone(), record.counts("holds", None)?));
    }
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
