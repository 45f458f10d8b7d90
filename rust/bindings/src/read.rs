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
type Fault = (usize, &'static str);
/// The shape, the comment that stands in for a size line, and how many stored zeros and infinite
/// entries were left out.
type MatrixFacts = ([u64; 2], Option<u64>, u64, u64);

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

/// The edges and the weights of a Matrix Market file, and what else is known of it. `None` if the
/// text is a table.
#[pyfunction]
pub fn read_matrix<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    needs_banner: bool,
    keep_zeros: bool,
    weighted: bool,
) -> PyResult<Option<(Ends<'py>, Amounts<'py>, MatrixFacts)>> {
    let text = text.as_slice()?;
    let Some(top) = detached(py, || read::read_top(text, needs_banner))? else { return Ok(None) };
    let keep_zeros = keep_zeros && !top.layout.dense;
    let layout = read::MatrixLayout { keep_zeros, weighted, ..top.layout };
    let matrix = detached(py, || read::read_matrix(&text[top.start..], &layout))?;
    let zeros = if keep_zeros || layout.dense { 0 } else { matrix.zeros };
    let stand_in = top.lacks_size_line.then_some(layout.first_line);
    let ends = (matrix.rows.into_pyarray(py), matrix.columns.into_pyarray(py));
    Ok(Some((
        ends,
        amounts(py, matrix.weights),
        (layout.shape, stand_in, zeros, matrix.infinities),
    )))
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
