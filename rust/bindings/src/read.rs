//! The bodies of files, as edges with labels.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::{PyString, PyTuple};
use tamrs_core::limits::room_for;
use tamrs_core::read::{self, Edges, Labels};

use crate::gateway::{detached, from_json, to_json, to_python};
use crate::instance::Array;

type Ends<'py> = (Array<'py, u32>, Array<'py, u32>);
type Names<'py> = Bound<'py, PyTuple>;

fn ends(py: Python, edges: Edges) -> Ends {
    (edges.online.into_pyarray(py), edges.offline.into_pyarray(py))
}

fn names<'py>(py: Python<'py>, labels: &Labels) -> PyResult<Names<'py>> {
    // PyO3 panics if Python has no memory for a string.
    room_for(labels.iter().map(|label| 96 + 4 * label.len() as u64).sum()).map_err(to_python)?;
    PyTuple::new(py, labels.iter().map(|label| PyString::new(py, &String::from_utf8_lossy(label))))
}

/// The edges, the online and the offline labels, and the flaws met.
#[pyfunction]
pub fn read_table<'py>(
    py: Python<'py>,
    text: &[u8],
    start: usize,
    layout: &str,
) -> PyResult<(Ends<'py>, Names<'py>, Names<'py>, String)> {
    let layout = from_json(layout)?;
    let table = detached(py, || read::read_table(&text[start.min(text.len())..], &layout))?;
    let [online, offline] = &table.labels;
    Ok((ends(py, table.edges), names(py, online)?, names(py, offline)?, to_json(&table.flaws)?))
}

/// The edges, and the number of stored zeros.
#[pyfunction]
pub fn read_matrix<'py>(
    py: Python<'py>,
    text: &[u8],
    start: usize,
    layout: &str,
) -> PyResult<(Ends<'py>, u64)> {
    let layout = from_json(layout)?;
    let matrix = detached(py, || read::read_matrix(&text[start.min(text.len())..], &layout))?;
    Ok((ends(py, matrix.edges), matrix.zeros))
}
