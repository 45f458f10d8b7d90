//! The entries of a Matrix Market file.

use serde::Deserialize;

use super::fields::Scanner;
use super::{excerpt, in_parts};
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, grow, room_for};

#[derive(Debug, Deserialize)]
pub struct MatrixLayout {
    pub first_line: u64,
    pub shape: [u64; 2],
    pub entries: u64,
    /// Entries come column by column, without their indices.
    pub dense: bool,
    /// Numbers per entry: 0 for a pattern, 1 if real, 2 if complex.
    pub values: usize,
    /// Only one triangle is stored.
    pub mirrored: bool,
    /// Skew-symmetric arrays leave out the diagonal.
    pub skew: bool,
    pub keep_zeros: bool,
}

#[derive(Default)]
pub struct Matrix {
    /// The two ends of each edge.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    /// Stored entries that are zero.
    pub zeros: u64,
    /// Entries that are infinite, as costs are where there is no edge.
    pub infinities: u64,
    entries: u64,
}

impl Matrix {
    #[inline(always)]
    fn push(&mut self, row: u32, column: u32) -> Result<()> {
        grow(&mut self.rows, 1)?;
        grow(&mut self.columns, 1)?;
        self.rows.push(row);
        self.columns.push(column);
        Ok(())
    }

    fn joined(parts: Vec<Self>) -> Result<Self> {
        room_for(parts.iter().map(|part| 8 * part.rows.len() as u64).sum())?;
        let join = |of: fn(&Self) -> &[u32]| parts.iter().map(of).collect::<Vec<_>>().concat();
        Ok(Self {
            rows: join(|part| &part.rows),
            columns: join(|part| &part.columns),
            zeros: parts.iter().map(|part| part.zeros).sum(),
            infinities: parts.iter().map(|part| part.infinities).sum(),
            entries: parts.iter().map(|part| part.entries).sum(),
        })
    }
}

pub fn read_matrix(text: &[u8], layout: &MatrixLayout) -> Result<Matrix> {
    layout.shape.into_iter().try_for_each(|len| at_most(len, MAX_VERTICES, "rows or columns"))?;
    if !layout.dense
        && let Some(parts) = in_parts(text, |part| Ok(read_part(part, layout)?.0))?
        && parts.iter().map(|part| part.entries).sum::<u64>() == layout.entries
    {
        return Matrix::joined(parts);
    }
    let (matrix, last_line) = read_part(text, layout)?;
    ensure!(
        matrix.entries == layout.entries,
        "line {last_line}: the file ends after {} of the {} entries declared, so it looks cut off; \
         get the whole file, or correct the size line",
        matrix.entries,
        layout.entries
    );
    Ok(matrix)
}

/// The entries, and the number of the last line.
fn read_part(text: &[u8], layout: &MatrixLayout) -> Result<(Matrix, u64)> {
    let ([n_rows, n_columns], mut matrix) = (layout.shape, Matrix::default());
    let first_row = |column: u64| if layout.mirrored { column + u64::from(layout.skew) } else { 0 };
    let (mut next_dense, mut entries) = ((first_row(0), 0), 0);
    let mut scanner = Scanner::new(text, layout.first_line, None);
    let mut pace = Pace::default();
    while scanner.peek().is_some() {
        pace.step(4)?;
        scanner.skip_spaces();
        if scanner.is_at_line_end() || scanner.peek() == Some(b'%') {
            scanner.next_line();
            continue;
        }
        let (line, declared) = (scanner.line, layout.entries);
        entries += 1;
        ensure!(
            entries <= declared,
            "line {line}: more than the {declared} entries declared; correct the size line"
        );
        let (row, column) = if layout.dense {
            let (row, column) = next_dense;
            next_dense = if row + 1 < n_rows {
                (row + 1, column)
            } else {
                (first_row(column + 1), column + 1)
            };
            (row as u32, column as u32)
        } else {
            (index(&mut scanner, "row", n_rows)?, index(&mut scanner, "column", n_columns)?)
        };
        let mut size = if layout.values == 0 { Size::Finite } else { Size::Zero };
        for _ in 0..layout.values {
            size = size.max(value(&mut scanner)?);
        }
        ensure!(
            scanner.is_at_line_end() || scanner.peek() == Some(b'%'),
            "line {line}: {} follows the entry; remove it, or correct the banner's field",
            excerpt(scanner.rest_of_line())
        );
        scanner.next_line();
        matrix.zeros += u64::from(size == Size::Zero);
        matrix.infinities += u64::from(size == Size::Infinite);
        if size == Size::Finite || (size == Size::Zero && layout.keep_zeros) {
            matrix.push(row, column)?;
            if layout.mirrored && row != column {
                matrix.push(column, row)?;
            }
        }
    }
    Ok((Matrix { entries, ..matrix }, scanner.line))
}

#[inline(always)]
fn index(scanner: &mut Scanner, axis: &str, len: u64) -> Result<u32> {
    let line = scanner.line;
    let index = scanner.integer().ok_or_else(|| {
        invalid!(
            "line {line}: expected a {axis} number, found {}; correct the entry",
            excerpt(scanner.word())
        )
    })?;
    ensure!(
        (1..=len).contains(&index),
        "line {line}: {axis} {index} is not between 1 and {len}; correct the entry or the size line"
    );
    scanner.skip_spaces();
    Ok(index as u32 - 1)
}

/// All that is needed of a value, which itself would be slow to compute.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Size {
    Zero,
    Finite,
    Infinite,
}

#[inline(always)]
fn value(scanner: &mut Scanner) -> Result<Size> {
    let (line, word) = (scanner.line, scanner.word());
    scanner.skip_spaces();
    size_of_number(word).ok_or_else(|| {
        invalid!("line {line}: expected a number, found {}; correct the entry", excerpt(word))
    })
}

/// `None` if `word` is no number.
#[inline(always)]
fn size_of_number(word: &[u8]) -> Option<Size> {
    fn unsigned(text: &[u8]) -> &[u8] {
        if matches!(text.first(), Some(b'+' | b'-')) { &text[1..] } else { text }
    }
    fn digits(text: &[u8]) -> (&[u8], &[u8]) {
        text.split_at(text.iter().position(|byte| !byte.is_ascii_digit()).unwrap_or(text.len()))
    }
    let (whole, rest) = digits(unsigned(word));
    let (fraction, rest) = rest.strip_prefix(b".").map_or((&[][..], rest), digits);
    if whole.is_empty() && fraction.is_empty() {
        return ["inf", "infinity"]
            .iter()
            .any(|name| unsigned(word).eq_ignore_ascii_case(name.as_bytes()))
            .then_some(Size::Infinite);
    }
    let is_valid = match rest {
        [] => true,
        // Fortran writes exponents with a D.
        [b'e' | b'E' | b'd' | b'D', exponent @ ..] => {
            matches!(digits(unsigned(exponent)), ([_, ..], []))
        }
        _ => false,
    };
    let is_zero = whole.iter().chain(fraction).all(|&digit| digit == b'0');
    is_valid.then_some(if is_zero { Size::Zero } else { Size::Finite })
}
