//! What a policy written in Python sees of an arrival.

use std::sync::OnceLock;

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyAttributeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use tamrs_core::policy::Arrival;
use tamrs_core::{Supply, Time};

use crate::labels::LabelIndex;
use crate::time;

type Field = OnceLock<Py<PyAny>>;

/// The base of the dataclass `tamrs.Arrival`. Each field is given by its constructor, or is built
/// from a copy of the core's numbers when it is first read.
#[pyclass(subclass, module = "tamrs._core")]
#[derive(Default)]
pub struct ArrivalFields {
    labels: Option<Py<LabelIndex>>,
    raw_position: u64,
    raw_neighbors: Vec<u32>,
    raw_free: Vec<FreeEdge>,
    raw_at: Option<Time>,
    raw_start: Option<Time>,
    raw_end: Option<Time>,
    position: Field,
    neighbors: Field,
    free: Field,
    units_left: Field,
    weights: Field,
    at: Field,
    start: Field,
    end: Field,
    units: Field,
}

struct FreeEdge {
    vertex: u32,
    units: u64,
    weight: f64,
    size: u64,
}

impl ArrivalFields {
    pub fn set_labels(&mut self, labels: Py<LabelIndex>) {
        self.labels = Some(labels);
    }

    /// Makes it another arrival. Nobody else may hold it.
    #[inline]
    pub fn refill(&mut self, py: Python, arrival: Arrival, free: &Supply) {
        let of_claims = [&mut self.start, &mut self.end, &mut self.units];
        let Self { position, neighbors, free: free_labels, units_left, weights, at, .. } = self;
        for field in
            [position, neighbors, free_labels, units_left, weights, at].into_iter().chain(of_claims)
        {
            if let Some(built) = field.take() {
                built.drop_ref(py);
            }
        }
        self.raw_position = arrival.position;
        self.raw_at = arrival.time.copied();
        self.raw_neighbors.clear();
        self.raw_neighbors.extend_from_slice(arrival.neighbors);
        self.raw_free.clear();
        let (start, end) = arrival.claim.map(|claim| claim.given).unwrap_or_default();
        (self.raw_start, self.raw_end) = (start.copied(), end.copied());
        let edges = arrival.row().edges().enumerate().filter(|&(_, (vertex, _))| free.has(vertex));
        let with_units = |(i, (vertex, weight))| {
            let size = arrival.claim.map_or(1, |claim| claim.units(i) as u64);
            FreeEdge { vertex, units: free.units(vertex), weight, size }
        };
        self.raw_free.extend(edges.map(with_units));
    }

    #[inline]
    fn read<'py>(
        &self,
        py: Python<'py>,
        field: &Field,
        build: impl FnOnce(&LabelIndex) -> PyResult<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        if let Some(built) = field.get() {
            return Ok(built.bind(py).clone());
        }
        let missing = || PyAttributeError::new_err("this Arrival has not been given its fields");
        let built = build(self.labels.as_ref().ok_or_else(missing)?.get())?;
        Ok(field.get_or_init(|| built.unbind()).bind(py).clone())
    }
}

/// An offline label, as an item of a tuple that is built in one pass.
struct Label<'a>(&'a LabelIndex, u32);

impl<'py> IntoPyObject<'py> for Label<'_> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    #[inline]
    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        self.0.label(py, self.1)
    }
}

#[inline]
fn tuple<'py, T: IntoPyObject<'py>>(
    py: Python<'py>,
    items: impl ExactSizeIterator<Item = T>,
) -> PyResult<Bound<'py, PyAny>> {
    PyTuple::new(py, items).map(Bound::into_any)
}

#[pymethods]
impl ArrivalFields {
    /// The arguments are for the dataclass's `__init__`.
    #[new]
    #[pyo3(signature = (*_args, **_kwargs))]
    fn new(_args: &Bound<PyTuple>, _kwargs: Option<&Bound<PyDict>>) -> Self {
        Self::default()
    }

    #[getter]
    fn position<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.position, |_| self.raw_position.into_bound_py_any(py))
    }

    #[getter]
    fn neighbors<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.neighbors, |labels| {
            tuple(py, self.raw_neighbors.iter().map(|&vertex| Label(labels, vertex)))
        })
    }

    #[getter]
    fn free<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.free, |labels| {
            tuple(py, self.raw_free.iter().map(|edge| Label(labels, edge.vertex)))
        })
    }

    #[getter]
    fn units_left<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.units_left, |_| tuple(py, self.raw_free.iter().map(|edge| edge.units)))
    }

    #[getter]
    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.weights, |_| tuple(py, self.raw_free.iter().map(|edge| edge.weight)))
    }

    #[getter]
    fn at<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.at, |_| time::shown_if_any(py, self.raw_at))
    }

    #[getter]
    fn start<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.start, |_| time::shown_if_any(py, self.raw_start))
    }

    #[getter]
    fn end<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.end, |_| time::shown_if_any(py, self.raw_end))
    }

    #[getter]
    fn units<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.read(py, &self.units, |_| tuple(py, self.raw_free.iter().map(|edge| edge.size)))
    }

    #[setter]
    fn set_start(&mut self, value: Py<PyAny>) {
        self.start = value.into();
    }

    #[setter]
    fn set_end(&mut self, value: Py<PyAny>) {
        self.end = value.into();
    }

    #[setter]
    fn set_units(&mut self, value: Py<PyAny>) {
        self.units = value.into();
    }

    #[setter]
    fn set_at(&mut self, value: Py<PyAny>) {
        self.at = value.into();
    }

    #[setter]
    fn set_position(&mut self, value: Py<PyAny>) {
        self.position = value.into();
    }

    #[setter]
    fn set_neighbors(&mut self, value: Py<PyAny>) {
        self.neighbors = value.into();
    }

    #[setter]
    fn set_free(&mut self, value: Py<PyAny>) {
        self.free = value.into();
    }

    #[setter]
    fn set_units_left(&mut self, value: Py<PyAny>) {
        self.units_left = value.into();
    }

    #[setter]
    fn set_weights(&mut self, value: Py<PyAny>) {
        self.weights = value.into();
    }
}
