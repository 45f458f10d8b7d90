//! The demand in a record.

use std::sync::Arc;

use super::history::{History, Page};
use super::{Counts, Demand, Evidence};
use crate::graph::NONE;
use crate::record::Record;
use crate::support::error::{Result, ensure};

impl Demand {
    pub fn save(&self, record: &mut Record) {
        self.volume.save(record);
        record.put_part("demand", |part| {
            part.put_encoded("tally", &self.tally);
            part.put_encoded("counts", &*self.counts);
            part.put("latest", self.latest.clone());
            part.put_part("history", |part| self.history.save(part, self.is_weighted));
            part.put_part("page", |part| self.page.save(part));
        });
    }

    /// The history names only the first `n_priced` of `n_offline` resources.
    pub fn restore(&mut self, record: &Record, n_priced: usize, n_offline: usize) -> Result<()> {
        self.volume.restore(record)?;
        if !record.has("demand/tally") {
            return self.restore_older(record);
        }
        let part = record.part("demand");
        self.tally = part.encoded("tally")?;
        self.counts = Arc::new(part.encoded("counts")?);
        ensure!(self.counts.fits(self.prior.as_ref()), "the counts do not fit the forecast");
        self.latest = self.stored_kinds(&part, "latest")?;
        self.history = History::stored(&part.part("history"), n_priced, self.is_weighted)?;
        self.page = Page::stored(&part.part("page"), n_offline, self.is_weighted)?;
        Ok(())
    }

    /// Up to version 4, what carries over is how often each of the forecast's types had come.
    fn restore_older(&mut self, record: &Record) -> Result<()> {
        let Some(prior) = self.prior.as_ref().filter(|own| own.profile.goes_by_type()) else {
            return Ok(());
        };
        let read = |record: &Record, name: &str| record.counts(name, prior.profile.shares.len());
        if let Some(seen) = record.optional("seen", read)? {
            let seen = Vec::from_iter(seen.iter().map(|&count| count as f64));
            self.counts = Arc::new(Counts::of_kinds(seen));
        }
        Ok(())
    }

    pub fn stored_kinds(&self, record: &Record, name: &str) -> Result<Vec<u32>> {
        let n_kinds = self.prior.as_ref().map_or(0, |prior| prior.profile.shares.len());
        let kinds = record.ids(name, usize::MAX)?;
        let is_known = |&kind: &u32| kind == NONE || (kind as usize) < n_kinds;
        ensure!(kinds.iter().all(is_known), "an arrival is of no kind of the forecast");
        Ok(kinds)
    }
}

impl Evidence {
    /// The rest is what the demand stores anyway.
    pub fn save(&self, record: &mut Record) {
        record.put_encoded("moment", &self.moment);
        record.put("latest", self.latest.clone());
    }

    pub fn stored(record: &Record, demand: &Demand) -> Result<Self> {
        Ok(demand.evidence(record.encoded("moment")?, demand.stored_kinds(record, "latest")?))
    }
}
