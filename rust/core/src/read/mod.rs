//! The bodies of text files. The caller decodes the text and works out a table's layout from its
//! first lines; these loops read the millions of lines that follow.

mod banner;
mod fields;
mod grid;
mod labels;
mod market;
mod numbers;
mod table;
mod times;

pub use banner::{Top, read_top};
pub use grid::{Grid, read_grid};
pub use labels::Column;
pub use market::{Matrix, MatrixLayout, read_matrix};
pub use numbers::{Amounts, Mark, Numbers, read_numbers};
pub use table::{Columns, Table, TableLayout, read_columns, read_table};
pub use times::{ABSENT, Readings, read_times};

use serde::Serialize;

use crate::support::error::{Error, Result};
use crate::support::parallel;

/// A shorter part is not worth a thread.
const PART_BYTES: usize = 1 << 22;

/// Reads a long text on all cores, in parts that stop after an `end`. `None` if it is short, or if
/// a part has a fault or ends within quotes: the caller then reads the whole, and can tell the line.
fn in_parts<'a, T: Send>(
    text: &'a [u8],
    end: u8,
    read: impl Fn(&'a [u8]) -> Result<T> + Sync,
) -> Result<Option<Vec<T>>> {
    let n_parts = (text.len() / PART_BYTES).min(4 * parallel::cores());
    if n_parts < 2 {
        return Ok(None);
    }
    let cut = |i: usize| {
        let from = i * (text.len() / n_parts);
        let line_end = memchr::memchr(end, &text[from..]).filter(|_| i < n_parts);
        if i == 0 { 0 } else { line_end.map_or(text.len(), |at| from + at + 1) }
    };
    let parts: Vec<&[u8]> = (0..n_parts).map(|i| &text[cut(i)..cut(i + 1)]).collect();
    match parallel::map(&parts, parallel::cores(), |part| read(part), |_| Ok(())) {
        Err(Error::Invalid(_)) => Ok(None),
        outputs => outputs.map(Some),
    }
}

/// How many lines had some flaw, and the first of them.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Tally {
    pub count: u64,
    pub first_line: u64,
}

impl Tally {
    fn note(&mut self, line: u64) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }

    /// Adds the tally of a later part, whose lines count from `offset`.
    fn append(&mut self, later: Self, offset: u64) {
        if self.count == 0 {
            self.first_line = later.first_line + offset;
        }
        self.count += later.count;
    }
}

/// The start of some text, quoted, for a message.
fn excerpt(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(60)]);
    format!("{:?}", text.trim_end())
}

/// Whether the first character stands apart, as in `# note` and `## note` but not in `#tag`.
fn is_set_off(line: &[u8]) -> bool {
    line.get(1).is_none_or(|&next| next == b' ' || next == line[0])
}

fn is_number(field: &[u8]) -> bool {
    str::from_utf8(field).is_ok_and(|text| text.parse::<f64>().is_ok())
}
