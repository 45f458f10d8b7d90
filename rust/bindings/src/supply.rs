//! The capacities of an offline side, which may change with time.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyList;
use tamrs_core::{self as core, Stretch};

use crate::arrays::{Array, copied};
use crate::gateway::{detached, to_python};
use crate::time;

/// A resource, its units, and from when to when it has them.
pub type Dated<'py> = (u32, u64, Option<Bound<'py, PyAny>>, Option<Bound<'py, PyAny>>);

pub fn read_stretch(
    units: u64,
    start: Option<&Bound<PyAny>>,
    end: Option<&Bound<PyAny>>,
) -> PyResult<Stretch> {
    Ok(Stretch { units, start: time::optional(start, "start")?, end: time::optional(end, "end")? })
}

pub fn read_dated(dated: &[Dated]) -> PyResult<Vec<(u32, Stretch)>> {
    let read = |(u, units, start, end): &Dated| {
        Ok((*u, read_stretch(*units, start.as_ref(), end.as_ref())?))
    };
    dated.iter().map(read).collect()
}

#[pyclass(frozen, module = "tamrs._core")]
pub struct Supply(pub Arc<core::Supply>);

#[pymethods]
impl Supply {
    #[new]
    fn new(units: PyReadonlyArray1<u64>) -> PyResult<Self> {
        Ok(Self(Arc::new(core::Supply::new(copied(&units)?).map_err(to_python)?)))
    }

    #[staticmethod]
    fn ones(len: u64) -> PyResult<Self> {
        Ok(Self(Arc::new(core::Supply::ones(len).map_err(to_python)?)))
    }

    #[getter]
    fn total(&self) -> u64 {
        self.0.total()
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn equals(&self, other: &Self) -> bool {
        self.0 == other.0
    }

    fn units<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        Ok(detached(py, || self.0.to_vec())?.into_pyarray(py))
    }

    #[getter]
    fn is_dated(&self) -> bool {
        self.0.is_dated()
    }

    /// Each time in which a resource has other than its usual units, by resource and time.
    fn dated<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let rows = PyList::empty(py);
        for u in self.0.dated() {
            for Stretch { units, start, end } in self.0.roster(u).exceptions() {
                rows.append((
                    u,
                    units,
                    time::shown_if_any(py, start)?,
                    time::shown_if_any(py, end)?,
                ))?;
            }
        }
        Ok(rows)
    }

    fn with_dated(&self, py: Python, dated: Vec<Dated>) -> PyResult<Self> {
        let changes = read_dated(&dated)?;
        Ok(Self(Arc::new(detached(py, || self.0.with(&changes))?)))
    }

    fn shifted(&self, by: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self(Arc::new(self.0.shifted(time::shift(by)?).map_err(to_python)?)))
    }
}
