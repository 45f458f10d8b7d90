//! How often each type of the forecast has come in a prefix of the arrivals.

use hashbrown::HashMap;

use crate::record::Record;
use crate::support::error::{Result, ensure};

#[derive(Clone, Default)]
pub(crate) struct Tally {
    pub arrivals: u64,
    /// Arrivals of each type that has come. The rest had types that are not counted. Its order
    /// must reach no result.
    pub seen: HashMap<u32, u64>,
}

impl Tally {
    pub fn add(&mut self, counted_type: Option<u32>) {
        if let Some(t) = counted_type {
            *self.seen.entry(t).or_default() += 1;
        }
        self.arrivals += 1;
    }

    pub fn save(&self, record: &mut Record) {
        let mut types: Vec<u32> = self.seen.keys().copied().collect();
        types.sort_unstable();
        record.put("prefix.arrivals", self.arrivals);
        record.put("prefix.counts", types.iter().map(|t| self.seen[t]).collect::<Vec<_>>());
        record.put("prefix.types", types);
    }

    pub fn read(record: &Record, n_types: usize) -> Result<Self> {
        let arrivals = record.count("prefix.arrivals")?;
        let types = record.ids("prefix.types", n_types)?;
        let counts = record.counts("prefix.counts", types.len())?;
        ensure!(counts.iter().sum::<u64>() <= arrivals, "the prefix counts are too large");
        Ok(Self { arrivals, seen: types.into_iter().zip(counts).collect() })
    }
}
