//! The entries of a Matrix Market file.

use super::fields::Scanner;
use super::{Amounts, excerpt, in_parts};
use crate::support::error::{Result, ensure, invalid};
use crate::support::interrupt::Pace;
use crate::support::limits::{MAX_VERTICES, at_most, grow, room_for};

#[derive(Debug, Default)]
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
    /// The one number of each entry is its weight, which the caller checks.
    pub weighted: bool,
}

#[derive(Default)]
pub struct Matrix {
    /// The two ends of each edge.
    pub rows: Vec<u32>,
    pub columns: Vec<u32>,
    pub weights: Amounts,
    /// Stored entries that are zero.
    pub zeros: u64,
    /// Entries that are infinite, as costs are where there is no edge.
    pub infinities: u64,
    entries: u64,
    /// The number of the last line.
    last_line: u64,
}

impl Matrix {
    #[inline(always)]
    fn push(&mut self, row: u32, column: u32, weight: Option<&[u8]>, line: u64) -> Result<()> {
        grow(&mut self.rows, 1)?;
        grow(&mut self.columns, 1)?;
        self.rows.push(row);
        self.columns.push(column);
        weight.map_or(Ok(()), |weight| self.weights.push(weight, line))
    }

    /// The lines of each part count from 0.
    fn joined(mut parts: Vec<Self>, first_line: u64) -> Result<Self> {
        let (mut weights, mut last_line) = (Amounts::default(), first_line);
        for part in &mut parts {
            weights.append(std::mem::take(&mut part.weights), last_line)?;
            last_line += part.last_line;
        }
        room_for(parts.iter().map(|part| 8 * part.rows.len() as u64).sum())?;
        let join = |of: fn(&Self) -> &[u32]| parts.iter().map(of).collect::<Vec<_>>().concat();
        Ok(Self {
            rows: join(|part| &part.rows),
            columns: join(|part| &part.columns),
            weights,
            last_line,
            zeros: parts.iter().map(|part| part.zeros).sum(),
            infinities: parts.iter().map(|part| part.infinities).sum(),
            entries: parts.iter().map(|part| part.entries).sum(),
        })
    }
}

pub fn read_matrix(text: &[u8], layout: &MatrixLayout) -> Result<Matrix> {
    layout.shape.into_iter().try_for_each(|len| at_most(len, MAX_VERTICES, "rows or columns"))?;
    ensure!(
        !layout.weighted || (layout.values == 1 && !layout.skew),
        "line {}: the matrix has {}, so it holds no weights; read it without",
        layout.first_line,
        ["no values", "a negative entry for each positive one", "complex values"][layout.values]
    );
    if !layout.dense
        && let Some(parts) = in_parts(text, b'\n', |part| read_part(part, 0, layout))?
        && parts.iter().map(|part| part.entries).sum::<u64>() == layout.entries
    {
        return Matrix::joined(parts, layout.first_line);
    }
    let matrix = read_part(text, layout.first_line, layout)?;
    ensure!(
        matrix.entries == layout.entries,
        "line {}: the file ends after {} of the {} entries declared, so it looks cut off; \
         get the whole file, or correct the size line",
        matrix.last_line,
        matrix.entries,
        layout.entries
    );
    Ok(matrix)
}

fn read_part(text: &[u8], first_line: u64, layout: &MatrixLayout) -> Result<Matrix> {
    let ([n_rows, n_columns], mut matrix) = (layout.shape, Matrix::default());
    let first_row = |column: u64| if layout.mirrored { column + u64::from(layout.skew) } else { 0 };
    let (mut next_dense, mut entries) = ((first_row(0), 0), 0);
    let mut scanner = Scanner::new(text, first_line, None);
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
        let (size, weight) = values(&mut scanner, layout)?;
        ensure!(
            scanner.is_at_line_end() || scanner.peek() == Some(b'%'),
            "line {line}: {} follows the entry; remove it, or correct the banner's field",
            excerpt(scanner.rest_of_line())
        );
        scanner.next_line();
        matrix.zeros += u64::from(size == Size::Zero);
        matrix.infinities += u64::from(size == Size::Infinite);
        if size == Size::Finite || (size == Size::Zero && layout.keep_zeros) {
            matrix.push(row, column, weight, line)?;
            if layout.mirrored && row != column {
                matrix.push(column, row, weight, line)?;
            }
        }
    }
    Ok(Matrix { entries, last_line: scanner.line, ..matrix })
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

/// Reads the numbers of an entry. A weight counts as finite, unless it is an array's zero.
#[inline(always)]
fn values<'a>(
    scanner: &mut Scanner<'a>,
    layout: &MatrixLayout,
) -> Result<(Size, Option<&'a [u8]>)> {
    if layout.weighted {
        let word = scanner.word();
        scanner.skip_spaces();
        let is_gap = layout.dense && size_of_number(word) == Some(Size::Zero);
        return Ok((if is_gap { Size::Zero } else { Size::Finite }, Some(word)));
    }
    let mut size = if layout.values == 0 { Size::Finite } else { Size::Zero };
    for _ in 0..layout.values {
        size = size.max(value(scanner)?);
    }
    Ok((size, None))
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
