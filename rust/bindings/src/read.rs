//! The bodies of files, as edges with labels or as columns.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use tamrs_core::read;

use crate::gateway::{detached, from_json, to_json};
use crate::instance::Array;

type Ends<'py> = (Array<'py, u32>, Array<'py, u32>);
type Grid<'py> = (Array<'py, u32>, Array<'py, u8>, Array<'py, u64>, Array<'py, u64>);
type Labels<'py> = (Array<'py, u8>, Array<'py, u8>);
type Amounts<'py> = (Array<'py, u8>, Array<'py, u64>);

fn amounts(py: Python, amounts: read::Amounts) -> Amounts {
    (amounts.texts.into_pyarray(py), amounts.lines.into_pyarray(py))
}

/// The edges, the labels of each side as NUL-terminated UTF-8, the weights, and the flaws met.
#[pyfunction]
pub fn read_table<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    layout: &str,
) -> PyResult<(Ends<'py>, Labels<'py>, Amounts<'py>, String)> {
    let (text, layout) = (text.as_slice()?, from_json(layout)?);
    let read::Table { online, offline, weights, flaws } =
        detached(py, || read::read_table(text, &layout))?;
    let ends = (online.positions.into_pyarray(py), offline.positions.into_pyarray(py));
    let labels = (online.labels.into_pyarray(py), offline.labels.into_pyarray(py));
    Ok((ends, labels, amounts(py, weights), to_json(&flaws)?))
}

/// Each column as NUL-terminated UTF-8, the line of each row, and the flaws met.
#[pyfunction]
pub fn read_columns<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    layout: &str,
) -> PyResult<(Vec<Array<'py, u8>>, Array<'py, u64>, String)> {
    let (text, layout) = (text.as_slice()?, from_json(layout)?);
    let read::Columns { texts, lines, flaws } = detached(py, || read::read_columns(text, &layout))?;
    let texts = texts.into_iter().map(|column| column.into_pyarray(py)).collect();
    Ok((texts, lines.into_pyarray(py), to_json(&flaws)?))
}

/// The code of each field, the texts that those stand for, and the width and the line of each row.
#[pyfunction]
pub fn read_grid<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    first_line: u64,
    delimiter: Option<u8>,
) -> PyResult<Grid<'py>> {
    let text = text.as_slice()?;
    let read::Grid { cells, widths, lines } =
        detached(py, || read::read_grid(text, first_line, delimiter))?;
    let (codes, texts) = (cells.positions.into_pyarray(py), cells.labels.into_pyarray(py));
    Ok((codes, texts, widths.into_pyarray(py), lines.into_pyarray(py)))
}

/// The edges, their weights, and the numbers of stored zeros and of infinite entries.
#[pyfunction]
pub fn read_matrix<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    layout: &str,
) -> PyResult<(Ends<'py>, Amounts<'py>, u64, u64)> {
    let (text, layout) = (text.as_slice()?, from_json(layout)?);
    let matrix = detached(py, || read::read_matrix(text, &layout))?;
    let ends = (matrix.rows.into_pyarray(py), matrix.columns.into_pyarray(py));
    Ok((ends, amounts(py, matrix.weights), matrix.zeros, matrix.infinities))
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
