//! Every field of every row of an adjacency list, whose rows differ in width.

use super::Column;
use super::fields::Scanner;
use super::labels::Cells;
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::grow;

pub struct Grid {
    /// The fields, row after row. Their texts are sorted, and an empty one is a text too.
    pub cells: Column,
    /// For each row, the number of its fields.
    pub widths: Vec<u64>,
    /// For each row, the line on which it starts.
    pub lines: Vec<u64>,
}

/// Leaves out empty rows, and lines that start with `#` or `%` set off from the text after it.
pub fn read_grid(text: &[u8], first_line: u64, delimiter: Option<u8>) -> Result<Grid> {
    let mut scanner = Scanner::new(text, first_line, delimiter);
    let (mut cells, mut widths, mut lines) = (Cells::new("", text.len()), Vec::new(), Vec::new());
    let (mut fields, mut pace) = (Vec::new(), Pace::default());
    while scanner.peek().is_some() {
        scanner.skip_spaces();
        let line = scanner.line;
        fields.clear();
        if !is_comment(scanner.rest_of_line()) {
            scanner.row(&mut fields)?;
        }
        scanner.next_line();
        pace.step(8 + fields.len())?;
        if fields.iter().any(|field| !field.is_empty()) {
            fields.iter().try_for_each(|field| cells.push(field.clone()))?;
            grow(&mut widths, 1)?;
            grow(&mut lines, 1)?;
            widths.push(fields.len() as u64);
            lines.push(line);
        }
    }
    Ok(Grid { cells: Column::of(&[&cells], true)?, widths, lines })
}

fn is_comment(line: &[u8]) -> bool {
    matches!(line, [b'#' | b'%', ..]) && super::is_set_off(line)
}
