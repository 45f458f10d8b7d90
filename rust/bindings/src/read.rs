//! The rows of a text, and its columns as labels, times or numbers. A column is NUL-terminated UTF-8.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use tamrs_core::read;

use crate::arrays::Array;
use crate::gateway::detached;

type Cells<'py> = Array<'py, u8>;
type Rows<'py> = (Vec<Cells<'py>>, Cells<'py>, Array<'py, u32>, Array<'py, u64>, Option<u64>);
type Fault = (usize, &'static str);

/// The columns, the cells beyond them, the width and the line of each row, and the first line that
/// could be a comment.
#[pyfunction]
pub fn read_rows<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    first_line: u64,
    delimiter: u8,
    width: usize,
    header: Vec<String>,
) -> PyResult<Rows<'py>> {
    let (text, dialect) = (text.as_slice()?, read::Dialect { delimiter, width, header });
    let rows = detached(py, || read::read_rows(text, first_line, &dialect))?;
    Ok((
        rows.columns.into_iter().map(|column| column.into_pyarray(py)).collect(),
        rows.surplus.into_pyarray(py),
        rows.widths.into_pyarray(py),
        rows.lines.into_pyarray(py),
        rows.possible_comment,
    ))
}

/// The position of each text among the distinct ones, and those.
#[pyfunction]
pub fn read_labels<'py>(
    py: Python<'py>,
    texts: PyReadonlyArray1<u8>,
    sorted: bool,
) -> PyResult<(Array<'py, u32>, Cells<'py>)> {
    let texts = texts.as_slice()?;
    let read::Coded { positions, labels } = detached(py, || read::read_labels(texts, sorted))?;
    Ok((positions.into_pyarray(py), labels.into_pyarray(py)))
}

/// The readings, their nanoseconds and their offsets; or else a row and what is wrong with it.
#[pyfunction]
pub fn read_times<'py>(
    py: Python<'py>,
    texts: PyReadonlyArray1<u8>,
    dayfirst: Option<bool>,
) -> PyResult<(Vec<Array<'py, i64>>, Option<Fault>)> {
    let texts = texts.as_slice()?;
    Ok(match detached(py, || read::read_times(texts, dayfirst))? {
        Ok(read::Readings { micros, nanos, offsets }) => {
            ([micros, nanos, offsets].map(|values| values.into_pyarray(py)).into(), None)
        }
        Err(fault) => (Vec::new(), Some(fault)),
    })
}

/// The value of each NUL-terminated text, and what it shows of the decimal mark.
#[pyfunction]
pub fn read_numbers<'py>(
    py: Python<'py>,
    texts: PyReadonlyArray1<u8>,
) -> PyResult<(Array<'py, f64>, Array<'py, u8>)> {
    let texts = texts.as_slice()?;
    let read::Numbers { values, marks } = detached(py, || read::read_numbers(texts))?;
    Ok((values.into_pyarray(py), marks.into_pyarray(py)))
}
