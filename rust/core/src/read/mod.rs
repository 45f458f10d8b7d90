//! The loops over a file's lines and cells. The caller decodes the text and finds its header.
//!
//! A column of cells is one buffer of UTF-8, with a NUL byte after each cell.

mod labels;
mod numbers;
mod rows;
mod times;

pub use labels::{Coded, read_labels};
pub use numbers::{Mark, Numbers, read_numbers};
pub use rows::{Dialect, Rows, read_rows};
pub use times::{ABSENT, Readings, read_times};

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
