//! Push-relabel for capacities of one, with double pushes and global relabelling (Kaya, Langguth,
//! Manne and Uçar). Time O(VE); space O(E).
//!
//! An unmatched row takes its column of lowest label and evicts that column's row. A label never
//! exceeds the number of evictions that it takes to reach a free column from there. In a large
//! sparse graph with rows to spare, searches from the free columns finish the work.

use std::borrow::Cow;

use crate::graph::{Lists, NONE, Supply};
use crate::optimum::{Matching, backward};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::prefetch::{AHEAD, prefetch_each};

/// The label of a column from which no free column can be reached.
const STUCK: u32 = u32::MAX - 1;
/// From this mean degree on, a greedy start often leaves nothing to do.
const DENSE: usize = 32;
/// From this many rows on, it matters what a pass over all the edges costs.
pub(super) const LARGE: usize = 1 << 14;
/// Searches are too long unless one row in this many stays unmatched.
const RAREST_SURPLUS: usize = 512;
/// Pushes read at most so many times what the last relabelling did, before the next one.
const PUSHING_PER_RELABELLING: usize = 8;

#[derive(Clone, Copy)]
struct Column {
    label: u32,
    row: u32,
}

struct Solver<'a> {
    rows: &'a Lists,
    columns: Vec<Column>,
    free_columns: u64,
    /// The unmatched rows that are not known to be stuck.
    active: Vec<u32>,
    pace: Pace,
}

/// `copies` says how many rows each type stands for.
pub(super) fn solve(
    types: &Lists,
    copies: impl Iterator<Item = u64> + Clone,
    capacity: &Supply,
) -> Result<Matching> {
    let rows = copy_rows(types, copies.clone())?;
    let column = |units| Column { label: if units == 0 { STUCK } else { 0 }, row: NONE };
    let mut solver = Solver {
        rows: &rows,
        columns: capacity.iter().map(column).collect(),
        free_columns: capacity.total(),
        active: (0..rows.len() as u32).collect(),
        pace: Pace::default(),
    };
    let column_of = solver.run()?;

    let mut offsets = Vec::with_capacity(types.len() + 1);
    let mut partners = Vec::with_capacity(rows.len());
    let mut extra_rows = column_of[types.len()..].iter();
    offsets.push(0);
    for (first_row, copies) in column_of.iter().zip(copies) {
        if copies > 0 {
            let all =
                std::iter::once(first_row).chain(extra_rows.by_ref().take(copies as usize - 1));
            partners.extend(all.filter(|&&column| column != NONE));
        }
        offsets.push(partners.len() as u32);
    }
    Ok(Matching::new(Lists::new(offsets, partners)?, Vec::new()))
}

/// One row per type, empty if it has no copy, and then the second and later copies.
fn copy_rows(types: &Lists, copies: impl Iterator<Item = u64> + Clone) -> Result<Cow<'_, Lists>> {
    let sets = || types.iter().zip(copies.clone());
    if sets().all(|(set, copies)| copies == 1 || (copies == 0 && set.is_empty())) {
        return Ok(Cow::Borrowed(types));
    }
    let (len, n_items) = sets().fold((0, 0), |(len, n_items), (set, copies)| {
        (len + copies.max(1), n_items + copies * set.len() as u64)
    });
    let mut rows = Lists::with_room(len, n_items)?;
    for (set, copies) in sets() {
        rows.push(if copies > 0 { set } else { &[] })?;
    }
    for (set, copies) in sets() {
        (1..copies).try_for_each(|_| rows.push(set))?;
    }
    Ok(Cow::Owned(rows))
}

impl Solver<'_> {
    /// Returns the column of each row, or [`NONE`].
    fn run(&mut self) -> Result<Vec<u32>> {
        let n_edges = self.rows.items().len();
        let is_dense = n_edges >= DENSE * self.rows.len();
        if is_dense {
            self.start_greedily()?;
        }
        let budget = n_edges + self.columns.len();
        let n_rows = self.rows.len() as u64;
        let may_search = !is_dense && self.rows.len() >= LARGE;
        // A search reads about `n_rows / n_pushes` edges, each at the cost of two pushes.
        let searches_are_cheaper = |n_pushes: u64, n_gained: u64| {
            may_search && n_pushes * n_pushes > 2 * n_gained * n_rows
        };
        // A greedy start leaves only the hard rows, which soon need exact labels.
        self.push_for(if is_dense { budget / 4 } else { 2 * budget }, searches_are_cheaper)?;
        if may_search && let Some(starts) = self.starts_of_short_searches()? {
            let (mut column_of, n_columns) = (self.column_of(), self.columns.len());
            if backward::finish(self.rows, n_columns, &starts, &mut column_of, budget / 8)? {
                return Ok(column_of);
            }
            self.adopt(&column_of);
        }
        if !self.is_done() {
            let rows_of = self.rows.transposed(self.columns.len())?;
            while !self.is_done() {
                let work = self.relabel_all(&rows_of)?;
                self.push_for((PUSHING_PER_RELABELLING * work).min(budget / 2), |_, _| false)?;
            }
        }
        Ok(self.column_of())
    }

    fn is_done(&self) -> bool {
        self.active.is_empty() || self.free_columns == 0
    }

    /// The free columns that have an edge, if they are sure to leave enough rows unmatched.
    fn starts_of_short_searches(&mut self) -> Result<Option<Vec<u32>>> {
        let least_surplus = self.rows.len() / RAREST_SURPLUS;
        if self.is_done() || self.active.len() < least_surplus {
            return Ok(None);
        }
        let mut has_edge = vec![false; self.columns.len()];
        for block in self.rows.items().chunks(1 << 16) {
            block.iter().for_each(|&column| has_edge[column as usize] = true);
            self.pace.step(block.len())?;
        }
        let is_start = |&i: &u32| self.columns[i as usize].label == 0 && has_edge[i as usize];
        let starts: Vec<u32> = (0..self.columns.len() as u32).filter(is_start).collect();
        Ok((starts.len() + least_surplus <= self.active.len()).then_some(starts))
    }

    /// Takes on a matching that has all the rows and columns of this one. Labels are out of date.
    fn adopt(&mut self, column_of: &[u32]) {
        for (&i, row) in column_of.iter().zip(0..) {
            if let Some(column) = self.columns.get_mut(i as usize) {
                self.free_columns -= u64::from(column.row == NONE);
                *column = Column { label: 1, row };
            }
        }
        self.active.retain(|&row| column_of[row as usize] == NONE);
    }

    /// Short rows choose first, and take their first free column without reading the rest.
    fn start_greedily(&mut self) -> Result<()> {
        let mut order = std::mem::take(&mut self.active);
        order.sort_by_key(|&row| self.rows.span(row).len());
        for (i, &row) in order.iter().enumerate() {
            if let Some(&next) = order.get(i + 1) {
                self.rows.prefetch_front(next);
            }
            let columns = self.rows.get(row);
            match columns.iter().find(|&&column| self.columns[column as usize].label == 0) {
                Some(&column) => {
                    self.columns[column as usize] = Column { label: 1, row };
                    self.free_columns -= 1;
                }
                None => self.active.push(row),
            }
            self.pace.step(columns.len())?;
        }
        Ok(())
    }

    /// Pushes until about `budget` edges are read, or a round is poor, by its pushes and its gain.
    fn push_for(&mut self, budget: usize, is_poor: impl Fn(u64, u64) -> bool) -> Result<()> {
        let mut work = 0;
        let mut active = std::mem::take(&mut self.active);
        while !active.is_empty() && self.free_columns > 0 && work <= budget {
            // Evicted rows overwrite the front of the list, and make up the next round.
            let (mut evicted, free_before) = (0, self.free_columns);
            for i in 0..active.len() {
                if let Some(&later) = active.get(i + 3 * AHEAD) {
                    self.rows.prefetch_span(later);
                    self.rows.prefetch_items(active[i + 2 * AHEAD]);
                    prefetch_each(&self.columns, self.rows.get(active[i + AHEAD]));
                }
                let degree = self.rows.span(active[i]).len();
                active[evicted] = self.push(active[i]);
                evicted += usize::from(active[evicted] != NONE);
                work += degree + 1;
                self.pace.step(degree)?;
            }
            let n_pushes = active.len() as u64;
            active.truncate(evicted);
            if is_poor(n_pushes, free_before - self.free_columns) {
                break;
            }
        }
        self.active = active;
        Ok(())
    }

    /// Matches `row` unless it is stuck, and returns the row that it evicts or [`NONE`].
    #[inline(always)]
    fn push(&mut self, row: u32) -> u32 {
        // The label is in the high half, so a plain minimum finds its column too.
        let (mut lowest, mut second) = (u64::from(STUCK) << 32, u64::from(STUCK) << 32);
        for &column in self.rows.get(row) {
            let key = u64::from(self.columns[column as usize].label) << 32 | u64::from(column);
            second = second.min(lowest.max(key));
            lowest = lowest.min(key);
        }
        if (lowest >> 32) as usize >= self.columns.len() {
            return NONE;
        }
        let label = ((second >> 32) as u32 + 1).min(STUCK);
        let column = &mut self.columns[lowest as u32 as usize];
        let evicted = std::mem::replace(column, Column { label, row }).row;
        self.free_columns -= u64::from(evicted == NONE);
        evicted
    }

    /// Makes every label exact by a search back from the free columns. Returns the vertices and
    /// edges read, which in a dense graph are few of the edges.
    fn relabel_all(&mut self, rows_of: &Lists) -> Result<usize> {
        let mut work = self.rows.len() + self.columns.len();
        let column_of = self.column_of();
        let mut level = Vec::new();
        for (column, i) in self.columns.iter_mut().zip(0..) {
            if column.label == 0 {
                level.push(i);
            } else {
                column.label = STUCK;
            }
        }
        let mut is_reached = vec![0u64; self.rows.len().div_ceil(64)];
        let mut reached = Vec::new();
        let (mut distance, mut unreached) = (0, self.rows.len());
        while !level.is_empty() {
            distance += 1;
            let mut n_reached = 0;
            for (i, &column) in level.iter().enumerate() {
                if let Some(&later) = level.get(i + 2 * AHEAD) {
                    rows_of.prefetch_span(later);
                    rows_of.prefetch_items(level[i + AHEAD]);
                }
                if n_reached == unreached {
                    break;
                }
                let rows = rows_of.get(column);
                if reached.len() < n_reached + rows.len() {
                    reached.resize(2 * (n_reached + rows.len()), 0);
                }
                let word = |row: u32| (row as usize / 64, 1u64 << (row % 64));
                // A long list is mostly known rows. In a short one a branch is unpredictable, so
                // the loop always writes, and counts only a new row.
                let is_long = rows.len() >= DENSE;
                for (&row, (word, bit)) in rows.iter().zip(rows.iter().copied().map(word)) {
                    if !is_long || is_reached[word] & bit == 0 {
                        reached[n_reached] = row;
                        n_reached += usize::from(is_reached[word] & bit == 0);
                        is_reached[word] |= bit;
                    }
                }
                work += rows.len();
                self.pace.step(rows.len())?;
            }
            unreached -= n_reached;
            level.clear();
            level.extend(reached[..n_reached].iter().map(|&row| column_of[row as usize]));
            level.retain(|&column| column != NONE);
            level.iter().for_each(|&column| self.columns[column as usize].label = distance);
        }
        Ok(work)
    }

    /// The column of each row, or [`NONE`].
    fn column_of(&self) -> Vec<u32> {
        let mut column_of = vec![NONE; self.rows.len()];
        for (column, i) in self.columns.iter().zip(0..) {
            if let Some(entry) = column_of.get_mut(column.row as usize) {
                *entry = i;
            }
        }
        column_of
    }
}
