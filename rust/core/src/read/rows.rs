//! Splits delimited text into columns of cells. `csv_core` finds the rows and their fields. This
//! module adds what that leaves out: line numbers, comments, and the refusal of a stray quote,
//! which would otherwise swallow the rows after it.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

use super::{PART_BYTES, in_parts};
use crate::support::error::{Error, Result, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::grow;
use crate::support::parallel;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();

#[derive(Debug)]
pub struct Dialect {
    /// A space stands for any run of spaces.
    pub delimiter: u8,
    /// The number of columns. With 0, all cells are surplus and no line is a comment.
    pub width: usize,
    /// A row with just these cells is skipped: files that are joined end to end repeat their header.
    pub header: Vec<String>,
}

/// Each cell is trimmed, and followed by a NUL byte. Rows of empty cells are left out.
#[derive(Default)]
pub struct Rows {
    /// What a short row lacks is empty.
    pub columns: Vec<Vec<u8>>,
    /// The cells beyond the last column, row after row.
    pub surplus: Vec<u8>,
    /// The number of cells in each row, without empty ones that trail beyond the last column.
    pub widths: Vec<u32>,
    /// The line on which each row starts.
    pub lines: Vec<u64>,
    /// The first line that is among the rows and could as well be a comment.
    pub possible_comment: Option<u64>,
    /// The line after the last.
    end_line: u64,
}

/// `text` must hold no NUL byte.
pub fn read_rows(text: &[u8], first_line: u64, dialect: &Dialect) -> Result<Rows> {
    let (mut rows, mut rest) = (Rows::new(dialect.width, first_line), text);
    // Block by block, so that the parts that wait to be joined take little memory.
    while !rest.is_empty() {
        let least = rest.len().min(PART_BYTES * parallel::cores());
        let len = memchr::memchr(b'\n', &rest[least..]).map_or(rest.len(), |at| least + at + 1);
        let read = |part| read_into(Rows::new(dialect.width, 0), part, dialect);
        let Some(parts) = in_parts(&rest[..len], b'\n', read)? else { break };
        parts.into_iter().try_for_each(|part| rows.append(part))?;
        rest = &rest[len..];
    }
    read_into(rows, rest, dialect)
}

fn read_into(mut rows: Rows, mut text: &[u8], dialect: &Dialect) -> Result<Rows> {
    let (mut record, mut pace) = (Record::new(dialect.delimiter), Pace::default());
    while let Some(&first) = text.first() {
        let line = rows.end_line;
        if matches!(first, b'\n' | b'\r') {
            text = text.strip_prefix(b"\r\n").unwrap_or(&text[1..]);
            rows.end_line += 1;
            pace.step(1)?;
            continue;
        }
        let mark = if dialect.width > 0 { LineKind::of(text, dialect) } else { LineKind::Row };
        if let LineKind::Comment(len) = mark {
            text = &text[len..];
            continue;
        }
        let (raw, rest) = text.split_at(record.read(text, line)?);
        (text, rows.end_line) = (rest, line + record.line_breaks(raw, line)?);
        pace.step(8 + raw.len())?;
        if !record.is_empty() && !record.is(&dialect.header) {
            rows.push(&record, line)?;
            if mark == LineKind::Either {
                rows.possible_comment.get_or_insert(line);
            }
        }
    }
    Ok(rows)
}

/// What a line is, as far as a `#` or a `%` at its start tells.
#[derive(PartialEq)]
enum LineKind {
    Row,
    /// With its length.
    Comment(usize),
    Either,
}

impl LineKind {
    /// Lists that are split at spaces have comments by convention. CSV has none, and ids like `#7`.
    #[inline(always)]
    fn of(text: &[u8], dialect: &Dialect) -> Self {
        let [mark @ (b'#' | b'%'), rest @ ..] = text else { return Self::Row };
        let line = &text[..memchr::memchr2(b'\n', b'\r', text).unwrap_or(text.len())];
        let is_set_off = line.len() == 1 || rest[0] == b' ' || rest[0] == *mark;
        let has_width = line.split(|&byte| byte == dialect.delimiter).count() >= dialect.width;
        match (dialect.delimiter == b' ', is_set_off, has_width) {
            (false, false, _) => Self::Row,
            (true, false, true) | (false, true, true) => Self::Either,
            _ => Self::Comment(line.len()),
        }
    }
}

/// The latest row.
struct Record {
    reader: Reader,
    delimiter: u8,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    n_fields: usize,
}

impl Record {
    fn new(delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        Self { reader, delimiter, bytes: vec![0; 256], ends: vec![0; 16], n_fields: 0 }
    }

    /// Returns the length of the row that `text` starts with, without its line end.
    #[inline(always)]
    fn read(&mut self, text: &[u8], line: u64) -> Result<usize> {
        let (mut taken, mut written) = (0, 0);
        self.n_fields = 0;
        loop {
            // The last line may lack its end.
            let input = if taken < text.len() { &text[taken..] } else { b"\n" };
            let (bytes, ends) = (&mut self.bytes[written..], &mut self.ends[self.n_fields..]);
            let (state, n_taken, n_written, n_fields) = self.reader.read_record(input, bytes, ends);
            (taken, written) = (taken + n_taken, written + n_written);
            self.n_fields += n_fields;
            match state {
                ReadRecordResult::Record | ReadRecordResult::End => {
                    return Ok(taken.saturating_sub(1));
                }
                ReadRecordResult::OutputFull => double(&mut self.bytes)?,
                ReadRecordResult::OutputEndsFull => double(&mut self.ends)?,
                ReadRecordResult::InputEmpty if taken > text.len() => return Err(open_quote(line)),
                ReadRecordResult::InputEmpty => {}
            }
        }
    }

    #[inline(always)]
    fn fields(&self) -> impl Iterator<Item = &[u8]> {
        let mut start = 0;
        let field = move |&end: &usize| &self.bytes[std::mem::replace(&mut start, end)..end];
        self.ends[..self.n_fields].iter().map(field)
    }

    #[inline(always)]
    fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.fields().filter(|field| self.delimiter != b' ' || !field.is_empty()).map(trimmed)
    }

    #[inline(always)]
    fn is_empty(&self) -> bool {
        self.cells().all(<[u8]>::is_empty)
    }

    #[inline(always)]
    fn is(&self, header: &[String]) -> bool {
        !header.is_empty() && self.cells().eq(header.iter().map(String::as_bytes))
    }

    /// Those within the row, whose text is `raw`. A field that has any must be quoted as a whole.
    #[inline(always)]
    fn line_breaks(&self, raw: &[u8], line: u64) -> Result<u64> {
        let is_break = |byte: &u8| matches!(byte, b'\n' | b'\r');
        if memchr::memchr2(b'\n', b'\r', raw).is_none() {
            return Ok(0);
        }
        let mut rest = raw;
        for field in self.fields().filter(|field| field.iter().any(is_break)) {
            let quoted = format!("\"{}\"", String::from_utf8_lossy(field).replace('"', "\"\""));
            let start = memchr::memmem::find(rest, quoted.as_bytes());
            rest = &rest[start.ok_or_else(|| open_quote(line))? + quoted.len()..];
        }
        let n_pairs = memchr::memmem::find_iter(raw, b"\r\n").count();
        Ok((raw.iter().filter(|byte| is_break(byte)).count() - n_pairs) as u64)
    }
}

fn open_quote(line: u64) -> Error {
    invalid!("line {line}: a quote is never closed; close or remove it")
}

fn double<T: Clone + Default>(buffer: &mut Vec<T>) -> Result<()> {
    let len = buffer.len();
    grow(buffer, len)?;
    buffer.resize(2 * len, T::default());
    Ok(())
}

/// Without padding. Quotes that padding has hidden from the reader go too.
#[inline(always)]
fn trimmed(field: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_plain(field.first()) && is_plain(field.last()) {
        return field;
    }
    let mut cell = field.strip_prefix(BYTE_ORDER_MARK).unwrap_or(field).trim_ascii();
    while let Some(rest) = cell.strip_prefix(NO_BREAK_SPACE).or(cell.strip_suffix(NO_BREAK_SPACE)) {
        cell = rest.trim_ascii();
    }
    match cell {
        [b'"', inner @ .., b'"'] if field[0] != b'"' => inner.trim_ascii(),
        _ => cell,
    }
}

impl Rows {
    fn new(width: usize, first_line: u64) -> Self {
        Self { columns: vec![Vec::new(); width], end_line: first_line, ..Self::default() }
    }

    #[inline(always)]
    fn push(&mut self, record: &Record, line: u64) -> Result<()> {
        let (n_columns, mut width) = (self.columns.len(), 0);
        for cell in record.cells() {
            let column = self.columns.get_mut(width).unwrap_or(&mut self.surplus);
            extend(column, cell)?;
            extend(column, &[0])?;
            width += 1;
        }
        self.columns.iter_mut().skip(width).try_for_each(|column| extend(column, &[0]))?;
        while n_columns > 0 && width > n_columns && matches!(self.surplus[..], [0] | [.., 0, 0]) {
            self.surplus.pop();
            width -= 1;
        }
        extend(&mut self.widths, &[width as u32])?;
        extend(&mut self.lines, &[line])
    }

    /// The lines of the `later` part count from 0.
    fn append(&mut self, mut later: Self) -> Result<()> {
        let offset = self.end_line;
        for (column, cells) in self.columns.iter_mut().zip(&later.columns) {
            extend(column, cells)?;
        }
        later.lines.iter_mut().for_each(|line| *line += offset);
        let possible_comment = later.possible_comment.map(|line| line + offset);
        self.possible_comment = self.possible_comment.or(possible_comment);
        self.end_line += later.end_line;
        extend(&mut self.surplus, &later.surplus)?;
        extend(&mut self.widths, &later.widths)?;
        extend(&mut self.lines, &later.lines)
    }
}

#[inline(always)]
fn extend<T: Copy>(items: &mut Vec<T>, more: &[T]) -> Result<()> {
    grow(items, more.len())?;
    items.extend_from_slice(more);
    Ok(())
}
