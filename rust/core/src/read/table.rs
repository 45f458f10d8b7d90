//! The rows of a CSV file, a TSV file or a whitespace edge list.

use std::borrow::Cow;

use serde::{Deserialize, Serialize};

use super::fields::{Scanner, trim};
use super::labels::Cells;
use super::{Amounts, Column, Tally, excerpt, in_parts, is_number, is_set_off};
use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::limits::grow;
use crate::support::parallel;

#[derive(Debug, Deserialize)]
pub struct TableLayout {
    pub first_line: u64,
    /// `None` for runs of spaces and tabs.
    pub delimiter: Option<u8>,
    /// The two ends. A row that stops before them is refused.
    pub columns: [usize; 2],
    pub weight_column: Option<usize>,
    pub width: usize,
    /// Rows may differ in what follows their ends: a weight, a time or NetworkX's attributes.
    pub ragged: bool,
    /// The rows have a space after the delimiter, so that is no sign of prose.
    pub spaced: bool,
    /// What the labels of each end probably have before a number. It affects the speed alone.
    pub stems: [String; 2],
    /// The column names, if any. A row that repeats them is skipped.
    pub header: Vec<String>,
    /// Characters that make a line a comment.
    pub comments: String,
    /// Characters that do so unless the line has the shape of a row.
    pub possible_comments: String,
}

#[derive(Default, Serialize)]
pub struct Flaws {
    pub missing_end: Tally,
    pub short: Tally,
    /// Rows of a ragged table that have another width than the usual one.
    pub uneven: Tally,
    /// Lines that start like a comment and have the shape of a row, by how they were taken.
    pub taken_as_comment: Tally,
    pub taken_as_row: Tally,
    /// Rows in which an end runs over several lines.
    pub line_break: Tally,
}

impl Flaws {
    fn tallies(&mut self) -> [&mut Tally; 6] {
        let Self { missing_end, short, uneven, taken_as_comment, taken_as_row, line_break } = self;
        [missing_end, short, uneven, taken_as_comment, taken_as_row, line_break]
    }
}

pub struct Table {
    /// In order of first appearance.
    pub online: Column,
    /// Sorted, so that the order of the rows does not reach the offline side.
    pub offline: Column,
    pub weights: Amounts,
    pub flaws: Flaws,
}

struct Part<'a> {
    cells: [Cells<'a>; 2],
    weights: Amounts,
    flaws: Flaws,
    lines: u64,
}

pub fn read_table(text: &[u8], layout: &TableLayout) -> Result<Table> {
    let [online, offline] = layout.columns;
    let read = |part, first_line| match layout.weight_column {
        None => read_part(part, first_line, text.len(), layout, [online, offline]),
        Some(weight) => read_part(part, first_line, text.len(), layout, [online, offline, weight]),
    };
    let parts = in_parts(text, b'\n', |part| read(part, 0))?;
    let (mut offset, mut parts) = match parts {
        Some(parts) => (layout.first_line, parts),
        None => (0, vec![read(text, layout.first_line)?]),
    };
    let (mut flaws, mut weights) = (Flaws::default(), Amounts::default());
    for part in &mut parts {
        for (all, own) in flaws.tallies().into_iter().zip(part.flaws.tallies()) {
            all.append(*own, offset);
        }
        weights.append(std::mem::take(&mut part.weights), offset)?;
        offset += part.lines;
    }
    let column = |&side: &usize| {
        Column::of(&parts.iter().map(|part| &part.cells[side]).collect::<Vec<_>>(), side == 1)
    };
    let mut columns = match parts.len() {
        1 => vec![column(&0)?, column(&1)?],
        _ => parallel::map(&[0, 1], 2, column, |_| Ok(()))?,
    };
    Ok(Table { offline: columns.remove(1), online: columns.remove(0), weights, flaws })
}

/// `columns` holds the two ends, and then the weight if there is one.
fn read_part<'a, const N: usize>(
    text: &'a [u8],
    first_line: u64,
    file_size: usize,
    layout: &TableLayout,
    columns: [usize; N],
) -> Result<Part<'a>> {
    let mut cells = layout.stems.each_ref().map(|stem| Cells::new(stem, file_size));
    let (mut flaws, mut weights) = (Flaws::default(), Amounts::default());
    let mut scanner = Scanner::new(text, first_line, layout.delimiter);
    let (mut fields, mut pace) = (Vec::new(), Pace::default());
    let mut may_start_comment = [false; 256];
    for marker in layout.comments.bytes().chain(layout.possible_comments.bytes()) {
        may_start_comment[marker as usize] = true;
    }
    let name = layout.header.get(layout.columns[0]).map_or(&[][..], |name| name.as_bytes());
    let is_name = |field: &[u8]| field.last() == name.last() && field == name;
    loop {
        pace.step(8)?;
        if scanner.peek().is_some_and(|first| !may_start_comment[first as usize])
            && let Some(row) = scanner.plain_row(layout.width, columns, is_name)
        {
            cells[0].push(row[0].into())?;
            cells[1].push(row[1].into())?;
            row.get(2).map(|weight| weights.push(weight, scanner.line - 1)).transpose()?;
            continue;
        }
        let Some(Span { line, spans_lines }) =
            next_row(&mut scanner, &mut fields, layout, &mut flaws, &mut pace)?
        else {
            return Ok(Part { cells, weights, flaws, lines: scanner.line - first_line });
        };
        let [online, offline] = layout.columns.map(|column| &fields[column]);
        if online.is_empty() || offline.is_empty() {
            flaws.missing_end.note(line);
            continue;
        }
        if spans_lines && (online.contains(&b'\n') || offline.contains(&b'\n')) {
            flaws.line_break.note(line);
        }
        cells[0].push(online.clone())?;
        cells[1].push(offline.clone())?;
        if let Some(&column) = columns.get(2) {
            weights.push(fields.get(column).map_or(&[], |weight| weight), line)?;
        }
    }
}

/// Every column of a table, as text.
pub struct Columns {
    /// Each cell is followed by a NUL byte.
    pub texts: Vec<Vec<u8>>,
    /// For each row, the line on which it starts.
    pub lines: Vec<u64>,
    pub flaws: Flaws,
}

/// The rows of [`read_table`], and also those with a missing end. What a short row lacks is empty.
pub fn read_columns(text: &[u8], layout: &TableLayout) -> Result<Columns> {
    let mut scanner = Scanner::new(text, layout.first_line, layout.delimiter);
    let (mut texts, mut lines) = (vec![Vec::new(); layout.width], Vec::new());
    let (mut fields, mut flaws, mut pace) = (Vec::new(), Flaws::default(), Pace::default());
    while let Some(row) = next_row(&mut scanner, &mut fields, layout, &mut flaws, &mut pace)? {
        for (position, column) in texts.iter_mut().enumerate() {
            let cell = fields.get(position).map_or(&[][..], |cell| trim(cell));
            grow(column, cell.len() + 1)?;
            column.extend_from_slice(cell);
            column.push(0);
        }
        grow(&mut lines, 1)?;
        lines.push(row.line);
        pace.step(layout.width)?;
    }
    Ok(Columns { texts, lines, flaws })
}

struct Span {
    line: u64,
    spans_lines: bool,
}

/// Reads the next row into `fields`, past comments, empty rows and repeats of the header.
#[inline(always)]
fn next_row<'a>(
    scanner: &mut Scanner<'a>,
    fields: &mut Vec<Cow<'a, [u8]>>,
    layout: &TableLayout,
    flaws: &mut Flaws,
    pace: &mut Pace,
) -> Result<Option<Span>> {
    loop {
        pace.step(8)?;
        scanner.skip_spaces();
        let Some(first) = scanner.peek() else { return Ok(None) };
        let line = scanner.line;
        let mut markers = layout.comments.bytes().chain(layout.possible_comments.bytes());
        if markers.any(|marker| marker == first)
            && is_comment(scanner.rest_of_line(), line, layout, flaws)
        {
            scanner.next_line();
            continue;
        }
        scanner.row(fields)?;
        let spans_lines = scanner.line != line;
        let has_line_end = scanner.next_line();
        if fields.iter().all(|field| field.is_empty()) {
            continue;
        }
        if fields.len() != layout.width {
            check_width(fields, line, has_line_end, layout, flaws)?;
        }
        if !is_header(fields, layout) {
            return Ok(Some(Span { line, spans_lines }));
        }
    }
}

#[inline(always)]
fn is_header(fields: &[Cow<[u8]>], layout: &TableLayout) -> bool {
    let repeats = |(name, field): (&String, &Cow<[u8]>)| {
        // Files joined end to end keep their byte-order marks.
        field.strip_prefix("\u{feff}".as_bytes()).unwrap_or(field) == name.as_bytes()
    };
    !layout.header.is_empty() && layout.header.iter().zip(fields).all(repeats)
}

/// Decides on a line that starts with a comment character, which a label may do too.
fn is_comment(text: &[u8], line: u64, layout: &TableLayout, flaws: &mut Flaws) -> bool {
    if !could_be_row(text, layout) {
        return true;
    }
    // Free text may start in any way, but a label seldom starts with "# ".
    let is_odd_label = is_set_off(text) && layout.columns.contains(&0);
    let is_comment = is_odd_label || layout.comments.as_bytes().contains(&text[0]);
    if is_comment { &mut flaws.taken_as_comment } else { &mut flaws.taken_as_row }.note(line);
    is_comment
}

fn could_be_row(text: &[u8], layout: &TableLayout) -> bool {
    let mut fields = Vec::new();
    if Scanner::new(&text[1..], 0, layout.delimiter).row(&mut fields).is_err() {
        return false;
    }
    let Some(extras) = extras(&fields, layout) else { return false };
    if is_header(&fields, layout) {
        return false;
    }
    let Some(delimiter) = layout.delimiter else {
        let fits = fields.len() == layout.width || (layout.ragged && are_attributes(extras));
        return fits && !is_set_off(text);
    };
    let is_too_wide = fields.iter().skip(layout.width).any(|field| !field.is_empty());
    if is_too_wide || !is_set_off(text) {
        return !is_too_wide;
    }
    let is_prose = !layout.spaced && text.windows(2).any(|pair| pair == [delimiter, b' ']);
    let has_ends = layout.columns.iter().all(|&column| !fields[column].is_empty());
    fields.len() >= layout.width && has_ends && !is_prose
}

/// The fields after the ends. `None` if the row stops before them.
fn extras<'a, 'b>(
    fields: &'a [Cow<'b, [u8]>],
    layout: &TableLayout,
) -> Option<&'a [Cow<'b, [u8]>]> {
    fields.get(layout.columns[0].max(layout.columns[1]) + 1..)
}

fn are_attributes(extras: &[Cow<[u8]>]) -> bool {
    let first_word = extras.iter().find(|field| !is_number(field));
    first_word.is_none_or(|word| word.first().is_some_and(|first| b"{#%".contains(first)))
}

fn check_width(
    fields: &[Cow<[u8]>],
    line: u64,
    has_line_end: bool,
    layout: &TableLayout,
    flaws: &mut Flaws,
) -> Result<()> {
    let (found, width) = (fields.len(), layout.width);
    let row = || excerpt(&fields[..found.min(20)].join(&layout.delimiter.unwrap_or(b' ')));
    let extras = extras(fields, layout);
    if layout.ragged {
        flaws.uneven.note(line);
    }
    if found > width {
        ensure!(
            fields[width..].iter().all(|field| field.is_empty())
                || (layout.ragged && extras.is_some_and(are_attributes)),
            "line {line}: {} has {found} fields, not {width}; put a label or a number that \
             holds the delimiter in double quotes, or pass delimiter=",
            row()
        );
        return Ok(());
    }
    ensure!(
        has_line_end,
        "line {line}: the last line, {}, has {found} of {width} fields, so the file looks cut \
         off; get the whole file, or complete the line",
        row()
    );
    ensure!(
        extras.is_some(),
        "line {line}: the row has {found} field{}, not {width}; complete or remove {}, or pass \
         delimiter=",
        if found == 1 { "" } else { "s" },
        row()
    );
    if !layout.ragged {
        flaws.short.note(line);
    }
    Ok(())
}
