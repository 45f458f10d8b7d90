//! The times of an instance's requests.

use std::sync::Arc;

use super::{Shift, Span, Time};
use crate::support::error::{Result, ensure};
use crate::support::limits::{MAX_VERTICES, at_most, room_for};

/// A time that some requests have. It is empty if none has.
pub type Column = Vec<Option<Time>>;

/// Columns with an entry for each request, in row order. All times are of one sort.
#[derive(PartialEq)]
pub struct Times {
    at: Vec<Time>,
    /// The rows by `at`. Equal times keep their row order.
    clock_order: Arc<Vec<u32>>,
    /// As [`Times::COLUMNS`] names them.
    spans: [Column; 3],
    ends_are_known: bool,
}

impl Times {
    pub const COLUMNS: [&str; 3] = ["start", "end", "cancelled"];

    pub fn new(at: Vec<Time>) -> Result<Self> {
        at_most(at.len() as u64, MAX_VERTICES, "times")?;
        if let Some(row) = at.iter().position(|time| !time.has_sort_of(&at[0])) {
            at[row].check_sort(&format!("at[{row}]"), &at[0], "at[0]")?;
        }
        room_for(8 * at.len() as u64)?;
        let mut rows: Vec<u32> = (0..at.len() as u32).collect();
        rows.sort_by(|&a, &b| at[a as usize].compare(&at[b as usize]));
        Ok(Self {
            at,
            clock_order: Arc::new(rows),
            spans: Default::default(),
            ends_are_known: true,
        })
    }

    /// With some of the [`Times::COLUMNS`].
    pub fn with_spans(mut self, spans: [Option<Column>; 3], ends_are_known: bool) -> Result<Self> {
        for (i, (name, column)) in Self::COLUMNS.into_iter().zip(spans).enumerate() {
            let Some(column) = column else { continue };
            let (len, n) = (column.len(), self.at.len());
            ensure!(
                len == n,
                "{name} has length {len}, but at has length {n}; give an entry for each request, \
                 with None where there is no such time"
            );
            let is_other = |time: &Option<Time>| time.is_some_and(|t| !t.has_sort_of(&self.at[0]));
            if let Some((row, Some(time))) = column.iter().enumerate().find(|(_, t)| is_other(t)) {
                time.check_sort(&format!("{name}[{row}]"), &self.at[0], "at[0]")?;
            }
            if column.iter().any(Option::is_some) {
                self.spans[i] = column;
            }
        }
        self.ends_are_known = ends_are_known || !self.has_ends();
        for (row, at) in self.at.iter().enumerate().take_while(|_| self.has_spans()) {
            self.span(row).check(Some(at), |name| format!("{name}[{row}]"))?;
        }
        Ok(self)
    }

    /// When each request arrives.
    pub fn at(&self) -> &[Time] {
        &self.at
    }

    #[inline]
    pub fn span(&self, row: usize) -> Span<'_> {
        let [start, end, cancelled] = self.spans.each_ref().map(|times| times.get(row)?.as_ref());
        let is_endless = self.has_ends() && end.is_none();
        Span { start, end, cancelled, is_end_hidden: !self.ends_are_known, is_endless }
    }

    /// As [`Times::COLUMNS`] names them.
    pub fn spans(&self) -> &[Column; 3] {
        &self.spans
    }

    /// Whether any request has a start, an end or a cancellation.
    pub fn has_spans(&self) -> bool {
        self.spans.iter().any(|column| !column.is_empty())
    }

    pub fn has_ends(&self) -> bool {
        !self.spans[1].is_empty()
    }

    pub fn ends_are_known(&self) -> bool {
        self.ends_are_known
    }

    pub fn clock_order(&self) -> &Arc<Vec<u32>> {
        &self.clock_order
    }

    pub fn earliest(&self) -> Option<&Time> {
        self.clock_order.first().map(|&row| &self.at[row as usize])
    }

    pub fn shifted(&self, by: Shift) -> Result<Self> {
        self.derived(0..self.at.len(), |time| time.shifted(by))
    }

    /// The rows of all `parts` in turn. Ends are known only if they are in every part.
    pub(crate) fn joined(parts: &[&Self]) -> Result<Self> {
        room_for(parts.iter().map(|part| 2 * part.bytes()).sum())?;
        let column = |i: usize| {
            let rows = parts.iter().flat_map(|part| (0..part.at.len()).map(move |row| (part, row)));
            let has_any = parts.iter().any(|part| !part.spans[i].is_empty());
            has_any.then(|| rows.map(|(part, row)| *part.spans[i].get(row)?).collect())
        };
        let at = parts.iter().flat_map(|part| part.at.iter().copied()).collect();
        let ends_are_known = parts.iter().all(|part| part.ends_are_known);
        Self::new(at)?.with_spans(std::array::from_fn(column), ends_are_known)
    }

    /// The times of these rows.
    pub(crate) fn selected(&self, rows: &[u32]) -> Result<Self> {
        self.derived(rows.iter().map(|&row| row as usize), |time| Ok(*time))
    }

    fn derived(
        &self,
        rows: impl Iterator<Item = usize> + Clone,
        change: impl Fn(&Time) -> Result<Time>,
    ) -> Result<Self> {
        room_for(self.bytes())?;
        let at = rows.clone().map(|row| change(&self.at[row])).collect::<Result<_>>()?;
        let [start, end, cancelled] = self.spans.each_ref().map(|column| {
            let times = rows.clone().map(|row| column[row].as_ref().map(&change).transpose());
            (!column.is_empty()).then(|| times.collect::<Result<_>>()).transpose()
        });
        Self::new(at)?.with_spans([start?, end?, cancelled?], self.ends_are_known)
    }

    pub(crate) fn bytes(&self) -> u64 {
        let spans = self.spans.iter().map(|column| size_of_val(&**column));
        (size_of_val(&*self.at) + spans.sum::<usize>()) as u64
    }
}
