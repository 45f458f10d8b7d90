//! The stored form: a flat map from names to plain values, encoded with Postcard.
//!
//! A record holds facts that belong to an algorithm's definition, such as how often each type has
//! come, and never a cache or a memory layout. A later version may add names; it must keep
//! reading these.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::graph::{Books, Lists, Rows, Step, Supply, Types, all_below};
use crate::support::error::{Result, ensure, invalid};
use crate::support::limits::{MAX_TOTAL, room_for};
use crate::support::sum::Sum;
use crate::time::{Column, Form, Time};

/// The order of the variants is part of the format.
#[derive(Clone, Serialize, Deserialize)]
pub enum Value {
    Integer(u64),
    Real(f64),
    Ids(Vec<u32>),
    Counts(Vec<u64>),
    Reals(Vec<f64>),
    Encoded(Vec<u8>),
}

macro_rules! value_from {
    ($($variant:ident($type:ty)),+) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value)
            }
        }
    )+};
}
value_from!(Integer(u64), Real(f64), Ids(Vec<u32>), Counts(Vec<u64>), Reals(Vec<f64>));

#[derive(Default, Serialize, Deserialize)]
pub struct Record(BTreeMap<String, Value>);

impl Record {
    pub fn encode(&self) -> Result<Vec<u8>> {
        postcard::to_allocvec(self).map_err(|error| invalid!("cannot encode: {error}"))
    }

    pub fn decode(bytes: &[u8]) -> Result<Self> {
        room_for(16 * bytes.len() as u64)?;
        postcard::from_bytes(bytes).map_err(|error| invalid!("cannot decode: {error}"))
    }

    pub(crate) fn put(&mut self, name: &str, value: impl Into<Value>) {
        self.0.insert(name.to_owned(), value.into());
    }

    pub(crate) fn put_some(&mut self, name: &str, value: Option<impl Into<Value>>) {
        if let Some(value) = value {
            self.put(name, value);
        }
    }

    /// For a value whose layout may change, and which a later version can do without.
    pub(crate) fn put_encoded(&mut self, name: &str, value: &impl Serialize) {
        // Only a type that Postcard does not support can fail.
        self.put_some(name, postcard::to_allocvec(value).ok().map(Value::Encoded));
    }

    pub(crate) fn put_lists(&mut self, name: &str, lists: &Lists) {
        self.put_list_parts(name, lists.offsets().to_vec(), lists.items().to_vec());
    }

    pub(crate) fn put_rows(&mut self, name: &str, rows: &Rows) {
        self.put_lists(name, rows);
        self.put_some(&format!("{name}.weights"), rows.weights().map(<[f64]>::to_vec));
    }

    pub(crate) fn put_list_parts(&mut self, name: &str, offsets: Vec<u32>, items: Vec<u32>) {
        self.put(&format!("{name}.offsets"), offsets);
        self.put(&format!("{name}.items"), items);
    }

    /// Writes nothing if there are none.
    pub(crate) fn put_floats(&mut self, name: &str, floats: &[f32]) {
        if !floats.is_empty() {
            self.put(name, floats.iter().map(|&float| f64::from(float)).collect::<Vec<_>>());
        }
    }

    pub(crate) fn put_sum(&mut self, name: &str, sum: Sum) {
        self.put(name, sum.rounded);
        self.put(&format!("{name}.lost"), sum.lost);
    }

    pub(crate) fn put_supply(&mut self, name: &str, supply: &Supply) {
        self.put(name, supply.iter().collect::<Vec<u64>>());
    }

    /// Under the names `offline` and `capacity`.
    pub(crate) fn put_capacity(&mut self, capacity: &Supply) {
        self.put("offline", capacity.len() as u64);
        if !capacity.is_all_ones() {
            self.put_supply("capacity", capacity);
        }
        if !capacity.is_single() && capacity.iter().all(|units| units <= 1) {
            self.put("capacity.was_multiple", 1u64);
        }
        if capacity.is_dated() {
            self.put_part("capacity.steps", |part| part.put_steps(capacity));
        }
    }

    /// A row for each step. The usual number of units is written as -1.
    fn put_steps(&mut self, capacity: &Supply) {
        let (mut vertices, mut steps) = (Vec::new(), Vec::new());
        for u in capacity.dated() {
            steps.extend_from_slice(&capacity.roster(u).steps);
            vertices.resize(steps.len(), u);
        }
        let units = steps.iter().map(|step| step.units.map_or(-1.0, |units| units as f64));
        self.put("vertices", vertices);
        self.put("units", units.collect::<Vec<_>>());
        self.put_column("from", steps.iter().map(|step| step.from));
    }

    /// Times that only some rows have. Writes nothing if none has.
    pub(crate) fn put_column(&mut self, name: &str, column: impl Iterator<Item = Option<Time>>) {
        let given = column.zip(0..).filter_map(|(time, row)| Some((time?, row)));
        let (given, rows): (Vec<_>, Vec<u32>) = given.unzip();
        if !rows.is_empty() {
            self.put_times(name, &given);
            self.put(&format!("{name}.rows"), rows);
        }
    }

    pub(crate) fn put_books(&mut self, books: &Books) {
        self.put_capacity(&books.capacity);
        self.put_supply("free", &books.free);
        self.put("released", books.surplus.max(0) as u64);
        self.put_some("oversize", Some(books.surplus.unsigned_abs()).filter(|_| books.surplus < 0));
    }

    /// Each time is a sum of two reals and a form. The second is left out if it is 0 for all.
    pub(crate) fn put_times(&mut self, name: &str, times: &[Time]) {
        let parts = || times.iter().map(Time::parts);
        self.put(name, parts().map(|(rounded, ..)| rounded).collect::<Vec<_>>());
        self.put(
            &format!("{name}.forms"),
            parts().map(|(.., form)| code(form)).collect::<Vec<_>>(),
        );
        if parts().any(|(_, lost, _)| lost != 0.0) {
            self.put(&format!("{name}.lost"), parts().map(|(_, lost, _)| lost).collect::<Vec<_>>());
        }
    }

    /// Keeps what `write` puts apart from all else, under names that start with `name`.
    pub(crate) fn put_part(&mut self, name: &str, write: impl FnOnce(&mut Self)) {
        let mut part = Self::default();
        write(&mut part);
        self.0.extend(part.0.into_iter().map(|(inner, value)| (format!("{name}/{inner}"), value)));
    }

    /// What [`Record::put_part`] wrote.
    pub(crate) fn part(&self, name: &str) -> Self {
        let prefix = format!("{name}/");
        let inner = |(name, value): (&String, &Value)| {
            Some((name.strip_prefix(&prefix)?.to_owned(), value.clone()))
        };
        Self(self.0.iter().filter_map(inner).collect())
    }

    pub(crate) fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    /// Reads `name` with `read`, if it is there.
    pub(crate) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Self, &str) -> Result<T>,
    ) -> Result<Option<T>> {
        self.has(name).then(|| read(self, name)).transpose()
    }

    fn read<T>(&self, name: &str, accept: impl FnOnce(&Value) -> Option<T>) -> Result<T> {
        self.0.get(name).and_then(accept).ok_or_else(|| invalid!("{name:?} is missing or invalid"))
    }

    pub(crate) fn integer(&self, name: &str) -> Result<u64> {
        self.read(name, |value| if let Value::Integer(value) = value { Some(*value) } else { None })
    }

    /// An integer that is small enough to go on counting from.
    pub(crate) fn count(&self, name: &str) -> Result<u64> {
        let count = self.integer(name)?;
        ensure!(count <= 2 * MAX_TOTAL, "{name:?} is too large");
        Ok(count)
    }

    /// A count that earlier versions lacked, or that is left out while it is 0.
    pub(crate) fn count_or_zero(&self, name: &str) -> Result<u64> {
        Ok(self.optional(name, Self::count)?.unwrap_or(0))
    }

    pub(crate) fn real(&self, name: &str) -> Result<f64> {
        self.read(name, |value| match value {
            Value::Real(value) if value.is_finite() => Some(*value),
            _ => None,
        })
    }

    pub(crate) fn encoded<T: DeserializeOwned>(&self, name: &str) -> Result<T> {
        self.read(name, |value| match value {
            Value::Encoded(bytes) => postcard::from_bytes(bytes).ok(),
            _ => None,
        })
    }

    pub(crate) fn sum(&self, name: &str) -> Result<Sum> {
        Ok(Sum { rounded: self.real(name)?, lost: self.real(&format!("{name}.lost"))? })
    }

    pub(crate) fn ids(&self, name: &str, bound: usize) -> Result<Vec<u32>> {
        self.read(name, |value| match value {
            Value::Ids(ids) if all_below(ids, bound) => Some(ids.clone()),
            _ => None,
        })
    }

    /// Counts with a bounded sum; `len` of them, if that is given.
    pub(crate) fn counts(&self, name: &str, len: impl Into<Option<usize>>) -> Result<Vec<u64>> {
        let fits = |counts: &[u64]| {
            let sum = counts.iter().fold(0u64, |sum, &count| sum.saturating_add(count));
            len.into().is_none_or(|len| len == counts.len()) && sum <= 2 * MAX_TOTAL
        };
        self.read(name, |value| match value {
            Value::Counts(counts) if fits(counts) => Some(counts.clone()),
            _ => None,
        })
    }

    /// `len` finite numbers, none negative.
    pub(crate) fn reals(&self, name: &str, len: usize) -> Result<Vec<f64>> {
        self.reals_from(0.0, name, len)
    }

    /// `len` finite numbers.
    pub(crate) fn signed_reals(&self, name: &str, len: usize) -> Result<Vec<f64>> {
        self.reals_from(f64::MIN, name, len)
    }

    fn reals_from(&self, least: f64, name: &str, len: usize) -> Result<Vec<f64>> {
        let sound = |real: &f64| real.is_finite() && *real >= least;
        self.read(name, |value| match value {
            Value::Reals(reals) if reals.len() == len && reals.iter().all(sound) => {
                Some(reals.clone())
            }
            _ => None,
        })
    }

    /// What [`Record::put_floats`] wrote: `len` numbers, or none.
    pub(crate) fn floats(&self, name: &str, len: usize) -> Result<Vec<f32>> {
        let reals = self.optional(name, |record, name| record.reals(name, len))?;
        Ok(reals.iter().flatten().map(|&real| (real as f32).min(f32::MAX)).collect())
    }

    pub(crate) fn lists(&self, name: &str, bound: usize) -> Result<Lists> {
        let offsets = self.ids(&format!("{name}.offsets"), usize::MAX)?;
        Lists::new(offsets, self.ids(&format!("{name}.items"), bound)?)
    }

    pub(crate) fn rows(&self, name: &str, n_offline: usize) -> Result<Rows> {
        let lists = self.lists(name, n_offline)?;
        let read = |record: &Self, name: &str| record.reals(name, lists.items().len());
        let weights = self.optional(&format!("{name}.weights"), read)?;
        let mut rows = Rows::new(lists, weights)?;
        rows.make_sets()?;
        Ok(rows)
    }

    pub(crate) fn types(&self, name: &str, n_offline: usize) -> Result<Types> {
        let (types, type_of) = Types::distinct(self.rows(name, n_offline)?)?;
        ensure!(types.len() == type_of.len(), "{name:?} repeats a type");
        Ok(types)
    }

    /// What [`Record::put_times`] wrote.
    pub(crate) fn times(&self, name: &str) -> Result<Vec<Time>> {
        let codes = self.ids(&format!("{name}.forms"), usize::MAX)?;
        room_for(48 * codes.len() as u64)?;
        let reals = |record: &Self, name: &str| record.signed_reals(name, codes.len());
        let (rounded, lost) = (reals(self, name)?, self.optional(&format!("{name}.lost"), reals)?);
        let lost = |i: usize| lost.as_ref().map_or(0.0, |lost| lost[i]);
        (0..codes.len()).map(|i| Time::from_parts(rounded[i], lost(i), form(codes[i]))).collect()
    }

    pub(crate) fn time(&self, name: &str) -> Result<Time> {
        self.times(name)?.pop().ok_or_else(|| invalid!("{name:?} is empty"))
    }

    pub(crate) fn capacity(&self) -> Result<Arc<Supply>> {
        let len = self.integer("offline")?;
        let units = self.optional("capacity", |record, name| record.counts(name, len as usize))?;
        let mut capacity = units.map_or_else(|| Supply::ones(len), Supply::new)?;
        if self.has("capacity.was_multiple") {
            room_for(8 * len)?;
            capacity.count_units();
        }
        if self.has("capacity.steps/vertices") {
            self.part("capacity.steps").read_steps(&mut capacity)?;
        }
        Ok(Arc::new(capacity))
    }

    fn read_steps(&self, capacity: &mut Supply) -> Result<()> {
        let vertices = self.ids("vertices", capacity.len())?;
        let (times, units) =
            (self.column("from", vertices.len())?, self.signed_reals("units", vertices.len())?);
        let step =
            |(from, units): (_, f64)| Step { from, units: (units >= 0.0).then_some(units as u64) };
        let mut steps = times.into_iter().zip(units).map(step);
        for own in vertices.chunk_by(|a, b| a == b) {
            capacity.set_steps(own[0], steps.by_ref().take(own.len()).collect())?;
        }
        Ok(())
    }

    /// What [`Record::put_column`] wrote for `len` rows.
    pub(crate) fn column(&self, name: &str, len: usize) -> Result<Column> {
        let mut column = vec![None; len];
        if self.has(name) {
            for (row, time) in self.ids(&format!("{name}.rows"), len)?.iter().zip(self.times(name)?)
            {
                column[*row as usize] = Some(time);
            }
        }
        Ok(column)
    }

    pub(crate) fn books(&self) -> Result<Books> {
        let capacity = self.capacity()?;
        let (free, released) = (self.supply("free", &capacity)?, self.count_or_zero("released")?);
        let oversize = self.count_or_zero("oversize")?;
        ensure!(!capacity.is_dated(), "plain books have no times");
        ensure!(oversize <= capacity.total() - free.total(), "the books have too few matches");
        Ok(Books { capacity, free, surplus: released as i64 - oversize as i64 })
    }

    /// What is left of `whole`.
    pub(crate) fn supply(&self, name: &str, whole: &Supply) -> Result<Supply> {
        let (counts, mut supply) = (self.counts(name, whole.len())?, whole.clone());
        for (units, u) in counts.into_iter().zip(0..) {
            ensure!(units <= whole.units(u), "{name:?} exceeds the capacity of vertex {u}");
            if units < whole.units(u) {
                supply.take(u, whole.units(u) - units);
            }
        }
        Ok(supply)
    }
}

/// The code of a zoned time in UTC. Any other offset, which is less than a day, is added to it.
const UTC: i32 = 100_000;

fn code(form: Form) -> u32 {
    match form {
        Form::Integer => 0,
        Form::Real => 1,
        Form::Naive => 2,
        Form::Zoned(offset) => (UTC + offset) as u32,
    }
}

fn form(code: u32) -> Form {
    match code {
        0 => Form::Integer,
        1 => Form::Real,
        2 => Form::Naive,
        _ => Form::Zoned((code as i32).saturating_sub(UTC)),
    }
}
