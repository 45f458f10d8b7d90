//! The bodies of files, as edges with labels.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use tamrs_core::read;

use crate::gateway::{detached, from_json, to_json};
use crate::instance::Array;

type Ends<'py> = (Array<'py, u32>, Array<'py, u32>);
type Labels<'py> = (Array<'py, u8>, Array<'py, u8>);

/// The edges, the labels of each side as NUL-terminated UTF-8, and the flaws met.
#[pyfunction]
pub fn read_table<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    layout: &str,
) -> PyResult<(Ends<'py>, Labels<'py>, String)> {
    let (text, layout) = (text.as_slice()?, from_json(layout)?);
    let read::Table { online, offline, flaws } = detached(py, || read::read_table(text, &layout))?;
    let ends = (online.positions.into_pyarray(py), offline.positions.into_pyarray(py));
    Ok((ends, (online.labels.into_pyarray(py), offline.labels.into_pyarray(py)), to_json(&flaws)?))
}

/// The edges, and the number of stored zeros.
#[pyfunction]
pub fn read_matrix<'py>(
    py: Python<'py>,
    text: PyReadonlyArray1<u8>,
    layout: &str,
) -> PyResult<(Ends<'py>, u64)> {
    let (text, layout) = (text.as_slice()?, from_json(layout)?);
    let matrix = detached(py, || read::read_matrix(text, &layout))?;
    Ok(((matrix.rows.into_pyarray(py), matrix.columns.into_pyarray(py)), matrix.zeros))
}
