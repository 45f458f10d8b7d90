//! The entries of a Matrix Market file.

use serde::Deserialize;

use super::fields::Scanner;
use super::{Edges, excerpt};
use crate::Result;
use crate::error::{ensure, invalid};
use crate::interrupt::Pace;
use crate::limits::{MAX_VERTICES, at_most, grow};

#[derive(Deserialize)]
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

pub struct Matrix {
    pub edges: Edges,
    /// Stored entries that are zero.
    pub zeros: u64,
}

pub fn read_matrix(text: &[u8], layout: &MatrixLayout) -> Result<Matrix> {
    let [n_rows, n_columns] = layout.shape;
    at_most(n_rows, MAX_VERTICES, "rows")?;
    at_most(n_columns, MAX_VERTICES, "columns")?;
    let mut matrix = Matrix { edges: Edges::default(), zeros: 0 };
    // The size line is not trusted further than the file is long.
    let expected = layout.entries.min(text.len() as u64 / 4) as usize;
    grow(&mut matrix.edges.online, expected)?;
    grow(&mut matrix.edges.offline, expected)?;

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
        let mut is_zero = layout.values > 0;
        for _ in 0..layout.values {
            is_zero &= value_is_zero(&mut scanner)?;
        }
        ensure!(
            scanner.is_at_line_end() || scanner.peek() == Some(b'%'),
            "line {line}: {} follows the entry; remove it, or correct the banner's field",
            excerpt(scanner.rest_of_line())
        );
        scanner.next_line();
        matrix.zeros += u64::from(is_zero);
        if !is_zero || layout.keep_zeros {
            matrix.edges.push(row, column)?;
            if layout.mirrored && row != column {
                matrix.edges.push(column, row)?;
            }
        }
    }
    ensure!(
        entries == layout.entries,
        "line {}: the file ends after {entries} of the {} entries declared, so it looks cut off; \
         get the whole file, or correct the size line",
        scanner.line,
        layout.entries
    );
    Ok(matrix)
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

#[inline(always)]
fn value_is_zero(scanner: &mut Scanner) -> Result<bool> {
    let is_zero = match scanner.integer() {
        Some(value) => value == 0,
        None => {
            let word = scanner.word();
            let value = str::from_utf8(word).ok().and_then(|text| {
                // Fortran writes exponents with a D.
                text.parse::<f64>().or_else(|_| text.replace(['D', 'd'], "e").parse()).ok()
            });
            let Some(value) = value.filter(|value| !value.is_nan()) else {
                let (line, found) = (scanner.line, excerpt(word));
                return Err(invalid!(
                    "line {line}: expected a number, found {found}; correct the entry"
                ));
            };
            value == 0.0
        }
    };
    scanner.skip_spaces();
    Ok(is_zero)
}
