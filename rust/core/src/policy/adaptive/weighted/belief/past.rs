//! The arrivals so far: counted by cell, and kept as examples.

use hashbrown::HashMap;

use super::cell::Cell;
use crate::graph::{Row, Rows, Types};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::grow;

/// The examples of a generation: this many, or [`PER_VERTEX`] for each offline vertex.
const GENERATION: usize = 1 << 14;
const PER_VERTEX: usize = 4;

/// A count of all arrivals, and one that halves with each epoch.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    all: f64,
    recent: f64,
    epoch: f64,
}

impl Tally {
    fn add(&mut self, epoch: u64) {
        let [all, recent] = self.counts(epoch);
        *self = Self { all: all + 1.0, recent: recent + 1.0, epoch: epoch as f64 };
    }

    #[inline]
    pub fn counts(self, epoch: u64) -> [f64; 2] {
        let age = (epoch as f64 - self.epoch) as u32;
        [self.all, if age < 32 { self.recent / f64::from(1u32 << age) } else { 0.0 }]
    }
}

fn put_tallies<'a>(record: &mut Record, name: &str, tallies: impl Iterator<Item = &'a Tally>) {
    record.put(name, tallies.flat_map(|t| [t.all, t.recent, t.epoch]).collect::<Vec<_>>());
}

fn read_tallies(record: &Record, name: &str, len: usize) -> Result<Vec<Tally>> {
    let tally = |&[all, recent, epoch]: &[f64; 3]| Tally { all, recent, epoch };
    Ok(record.reals(name, 3 * len)?.as_chunks().0.iter().map(tally).collect())
}

#[derive(Clone)]
pub(super) struct Generation {
    pub types: Types,
    pub tallies: Vec<Tally>,
    pub total: Tally,
}

impl Generation {
    fn new() -> Self {
        Self {
            types: Types::of_distinct(Rows::empty(true)),
            tallies: Vec::new(),
            total: Tally::default(),
        }
    }
}

#[derive(Clone)]
pub(super) struct Past {
    pub epoch: u64,
    /// By the keys of [`Cell::keys`].
    cells: HashMap<u64, Tally>,
    /// Of the arrivals that have an edge.
    pub total: Tally,
    /// When the second is full, the first is dropped. So memory is bounded.
    pub generations: [Generation; 2],
}

impl Past {
    pub fn new() -> Self {
        let generations = [Generation::new(), Generation::new()];
        Self { epoch: 0, cells: HashMap::new(), total: Tally::default(), generations }
    }

    fn is_full(&self, n_offline: usize) -> bool {
        self.generations[1].types.len() >= GENERATION.max(PER_VERTEX * n_offline)
    }

    /// Adds an example, if there is room. An error changes nothing.
    pub fn remember(&mut self, row: Row, n_offline: usize) -> Result<()> {
        if self.is_full(n_offline) {
            return Ok(());
        }
        let Generation { types, tallies, total } = &mut self.generations[1];
        grow(tallies, 1)?;
        let t = types.intern(row)?;
        tallies.resize(types.len(), Tally::default());
        tallies[t as usize].add(self.epoch);
        total.add(self.epoch);
        Ok(())
    }

    /// Drops the older examples, if there are many.
    pub fn make_room(&mut self, n_offline: usize) {
        if self.is_full(n_offline) {
            self.generations.swap(0, 1);
            self.generations[1] = Generation::new();
        }
    }

    /// Counts an arrival. Returns what each of its keys had before.
    pub fn count(&mut self, cell: Cell) -> [[f64; 2]; 3] {
        self.total.add(self.epoch);
        cell.keys().map(|key| {
            let tally = self.cells.entry(key).or_default();
            let before = tally.counts(self.epoch);
            tally.add(self.epoch);
            before
        })
    }

    pub fn save(&self, record: &mut Record) {
        let mut keys: Vec<u64> = self.cells.keys().copied().collect();
        keys.sort_unstable();
        record.put("past.epoch", self.epoch);
        let cells = keys.iter().map(|key| &self.cells[key]);
        put_tallies(record, "past.tallies", cells.chain([&self.total]));
        record.put(
            "past.cells",
            keys.iter().flat_map(|&key| [(key >> 32) as u32, key as u32]).collect::<Vec<_>>(),
        );
        for (name, generation) in ["older", "newer"].into_iter().zip(&self.generations) {
            record.put_rows(name, &generation.types);
            let tallies = generation.tallies.iter().chain([&generation.total]);
            put_tallies(record, &format!("{name}.tallies"), tallies);
        }
    }

    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.epoch = record.count("past.epoch")?;
        let halves = record.ids("past.cells", usize::MAX)?;
        let keys =
            halves.as_chunks().0.iter().map(|&[high, low]| u64::from(high) << 32 | u64::from(low));
        let mut tallies = read_tallies(record, "past.tallies", keys.len() + 1)?;
        self.total = tallies.pop().unwrap_or_default();
        self.cells = keys.zip(tallies).collect();
        for (name, generation) in ["older", "newer"].into_iter().zip(&mut self.generations) {
            let types = record.types(name, n_offline)?;
            ensure!(types.is_weighted(), "the examples have no weights");
            let mut tallies = read_tallies(record, &format!("{name}.tallies"), types.len() + 1)?;
            *generation = Generation { total: tallies.pop().unwrap_or_default(), types, tallies };
        }
        Ok(())
    }
}
