//! Instances and prepared forecasts.

use std::sync::Arc;

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyList;
use tamrs_core::{self as core, Lists, Online, Record, Rows, Sizes};

use crate::arrays::{Array, Indices, copied, copy_of};
use crate::gateway::{detached, followed, from_json, to_python};
use crate::labels::LabelIndex;
use crate::sizes::read_sizes;
use crate::supply::Supply;
use crate::time;
use crate::times::Times;

#[pyclass(frozen, module = "tamrs._core")]
pub struct Instance(pub Arc<core::Instance>);

impl Instance {
    pub fn build(
        py: Python,
        work: impl FnOnce() -> core::Result<core::Instance> + Send,
    ) -> PyResult<Self> {
        Ok(Self(Arc::new(detached(py, work)?)))
    }
}

#[pymethods]
impl Instance {
    #[staticmethod]
    #[pyo3(signature = (indptr, indices, supply, weights=None))]
    fn from_csr(
        py: Python,
        indptr: Indices,
        indices: Indices,
        supply: &Supply,
        weights: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Self> {
        let weights = weights.as_ref().map(copied).transpose()?;
        let items = indices.below(py, supply.0.len() as u64, "indices")?;
        let offsets = indptr.below(py, items.len() as u64 + 1, "indptr")?;
        Self::build(py, || {
            core::Instance::from_rows(
                Rows::new(Lists::new(offsets, items)?, weights)?,
                supply.0.clone(),
            )
        })
    }

    #[staticmethod]
    #[pyo3(signature = (n_online, online, offline, supply, weights=None))]
    fn from_pairs(
        py: Python,
        n_online: usize,
        online: Indices,
        offline: Indices,
        supply: &Supply,
        weights: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Self> {
        let weights = weights.as_ref().map(copied).transpose()?;
        let columns = offline.below(py, supply.0.len() as u64, "offline")?;
        let offsets = online.offsets_if_sorted(py, n_online)?;
        let fits = |offsets: &Vec<u32>| offsets[n_online] as usize == columns.len();
        let lists = if let Some(offsets) = offsets.filter(fits) {
            detached(py, || Rows::new(Lists::new(offsets, columns)?, weights))?
        } else {
            let rows = online.below(py, n_online as u64, "online")?;
            detached(py, || Rows::grouped(n_online, &rows, columns, weights))?
        };
        Self::build(py, || core::Instance::from_rows(lists, supply.0.clone()))
    }

    /// One online vertex for each iterable of labels, or for each mapping from label to weight.
    /// `place` is called with a row's number, and names it in a message.
    #[staticmethod]
    fn from_labels(
        py: Python,
        rows: &Bound<PyAny>,
        labels: &LabelIndex,
        supply: &Supply,
        place: &Bound<PyAny>,
        is_weighted: bool,
    ) -> PyResult<Self> {
        let (rows, row_of) = labels.read_rows(rows, place, is_weighted)?;
        Self::build(py, || {
            core::Instance::from_shared_rows(rows, Online::Listed(row_of), supply.0.clone())
        })
    }

    #[staticmethod]
    fn decode(py: Python, bytes: &[u8]) -> PyResult<Self> {
        Self::build(py, || core::Instance::from_record(&Record::decode(bytes)?))
    }

    #[staticmethod]
    fn joined(
        py: Python,
        parts: Vec<Bound<Self>>,
        supply: &Supply,
        weights: bool,
    ) -> PyResult<Self> {
        let parts = Vec::from_iter(parts.iter().map(|part| &*part.get().0));
        Self::build(py, || core::Instance::joined(&parts, supply.0.clone(), weights))
    }

    #[staticmethod]
    fn pooled(py: Python, logs: Vec<Bound<Self>>, supply: &Supply) -> PyResult<Self> {
        let logs = Vec::from_iter(logs.iter().map(|log| &*log.get().0));
        Self::build(py, || core::Instance::pooled(&logs, supply.0.clone()))
    }

    fn encode(&self, py: Python) -> PyResult<Vec<u8>> {
        detached(py, || self.0.to_record()?.encode())
    }

    /// An instance in which online vertex `v` of this one occurs `counts[v]` times.
    fn repeated(&self, py: Python, counts: PyReadonlyArray1<f64>) -> PyResult<Self> {
        let counts = copied(&counts)?;
        Self::build(py, || self.0.repeated(&counts))
    }

    fn selected(&self, py: Python, vertices: PyReadonlyArray1<u32>) -> PyResult<Self> {
        let vertices = copied(&vertices)?;
        Self::build(py, || self.0.selected(vertices))
    }

    fn multiplied(
        &self,
        py: Python,
        by_vertex: Option<PyReadonlyArray1<f64>>,
        by_resource: Option<PyReadonlyArray1<f64>>,
    ) -> PyResult<Self> {
        let by_vertex = by_vertex.as_ref().map(copied).transpose()?;
        let by_resource = by_resource.as_ref().map(copied).transpose()?;
        Self::build(py, || self.0.multiplied(by_vertex.as_deref(), by_resource.as_deref()))
    }

    fn moved(
        &self,
        py: Python,
        place: Option<PyReadonlyArray1<u32>>,
        supply: &Supply,
    ) -> PyResult<Self> {
        let place = place.as_ref().map(copied).transpose()?;
        Self::build(py, || self.0.moved(place.as_deref(), supply.0.clone()))
    }

    fn with_times(&self, py: Python, times: &Times) -> PyResult<Self> {
        Self::build(py, || self.0.with_times(times.0.clone()))
    }

    /// `units` has a whole number for each online vertex, or a mapping from label to one.
    fn with_units(&self, py: Python, units: &Bound<PyList>, labels: &LabelIndex) -> PyResult<Self> {
        let (mut sizes, mut row) = (Sizes::default(), Vec::new());
        for (v, &t) in self.0.type_of().map_err(to_python)?.iter().enumerate() {
            let (neighbors, name) = (self.0.types().get(t), || format!("units[{v}]"));
            read_sizes(py, &units.get_item(v)?, neighbors, labels, &mut row, &name)?;
            sizes.push(neighbors, &row).map_err(to_python)?;
            py.check_signals()?;
        }
        Self::build(py, || self.0.with_sizes(sizes.parts()))
    }

    /// With the weights of `other`, which has these edges or more, as its sizes.
    fn sized_by(&self, py: Python, other: &Self) -> PyResult<Self> {
        Self::build(py, || self.0.with_sizes((other.0.types(), &other.0.type_of()?)))
    }

    /// With its sizes as its weights, if it has any.
    fn sizes(&self, py: Python) -> PyResult<Option<Self>> {
        let as_weights = |(rows, row_of): (&Rows, &[u32])| {
            let (online, capacity) = (Online::Listed(row_of.to_vec()), self.0.capacity().clone());
            Self::build(py, || core::Instance::from_shared_rows(rows.clone(), online, capacity))
        };
        self.0.sizes().map(|sizes| as_weights(sizes.parts())).transpose()
    }

    #[getter]
    fn has_sizes(&self) -> bool {
        self.0.sizes().is_some()
    }

    #[getter]
    fn has_claims(&self) -> bool {
        self.0.has_claims()
    }

    #[getter]
    fn has_spans_or_sizes(&self) -> bool {
        self.0.has_spans_or_sizes()
    }

    #[getter]
    fn times(&self) -> Option<Times> {
        self.0.times().cloned().map(Times)
    }

    fn scaled(&self, py: Python, n_online: u64) -> PyResult<Self> {
        Self::build(py, || {
            let scaled = self.0.scaled(n_online)?;
            scaled.with_online(scaled.online().clone())
        })
    }

    fn corrupted(&self, py: Python, corruption: &str, seed: u64) -> PyResult<Self> {
        let corruption: core::generate::Corruption = from_json(corruption)?;
        Self::build(py, || corruption.apply(&self.0, seed))
    }

    #[getter]
    fn supply(&self) -> Supply {
        Supply(self.0.capacity().clone())
    }

    #[getter]
    fn n_online(&self) -> u64 {
        self.0.n_online()
    }

    #[getter]
    fn n_rows(&self) -> u64 {
        self.0.n_rows()
    }

    #[getter]
    fn n_logs(&self) -> u32 {
        self.0.n_logs()
    }

    #[getter]
    fn n_types(&self) -> usize {
        self.0.types().len()
    }

    #[getter]
    fn n_stored_edges(&self) -> usize {
        self.0.types().items().len()
    }

    #[getter]
    fn is_fractional(&self) -> bool {
        self.0.is_fractional()
    }

    #[getter]
    fn is_listed(&self) -> bool {
        matches!(self.0.online(), Online::Listed(_))
    }

    #[getter]
    fn is_weighted(&self) -> bool {
        self.0.is_weighted()
    }

    fn n_edges(&self, py: Python) -> PyResult<u128> {
        detached(py, || self.0.n_edges())
    }

    /// The offsets and the neighbours of the types.
    fn types<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, u32>, Array<'py, u32>)> {
        let types = self.0.types();
        let (offsets, items) =
            detached(py, || Ok((copy_of(types.offsets())?, copy_of(types.items())?)))?;
        Ok((offsets.into_pyarray(py), items.into_pyarray(py)))
    }

    /// Parallel to the neighbours of the types.
    fn weights<'py>(&self, py: Python<'py>) -> PyResult<Option<Array<'py, f64>>> {
        let weights = detached(py, || self.0.types().weights().map(copy_of).transpose())?;
        Ok(weights.map(|weights| weights.into_pyarray(py)))
    }

    /// The weight of each online vertex's edge to its partner, or 0.
    fn weights_of<'py>(
        &self,
        py: Python<'py>,
        assignment: PyReadonlyArray1<u32>,
    ) -> PyResult<Array<'py, f64>> {
        let assignment = copied(&assignment)?;
        Ok(detached(py, || self.0.weights_of(&assignment))?.into_pyarray(py))
    }

    fn real_counts<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, f64>> {
        Ok(detached(py, || copy_of(&self.0.real_counts()?))?.into_pyarray(py))
    }

    fn type_of<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u32>> {
        Ok(detached(py, || copy_of(&self.0.type_of()?))?.into_pyarray(py))
    }

    fn optimum(&self, py: Python) -> PyResult<u64> {
        detached(py, || Ok(self.0.optimum()?.size()))
    }

    #[pyo3(signature = (progress=None))]
    fn optimal_value(&self, py: Python, progress: Option<Py<PyAny>>) -> PyResult<f64> {
        followed(py, progress, || self.0.optimal_value())
    }

    /// The losses of each type in an optimum, and the worth of one more unit of each vertex.
    fn hindsight<'py>(
        &self,
        py: Python<'py>,
        assignment: PyReadonlyArray1<u32>,
    ) -> PyResult<(Array<'py, u64>, Array<'py, f64>)> {
        let assignment = copied(&assignment)?;
        let core::Hindsight { losses, worths } = detached(py, || self.0.hindsight(&assignment))?;
        Ok((losses.into_pyarray(py), worths.into_pyarray(py)))
    }

    /// Each resource that was short, from when to when, and what one more unit was worth then; and
    /// the share of each request that the bound serves. It may be only `during` another instance.
    #[pyo3(signature = (during=None, progress=None))]
    fn shortages<'py>(
        &self,
        py: Python<'py>,
        during: Option<&Self>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<(Bound<'py, PyList>, Array<'py, f64>)> {
        let during = during.map_or([None; 2], |other| other.0.extent());
        let (shortages, served) = followed(py, progress, || self.0.shortages(during))?;
        let rows = PyList::empty(py);
        for core::Shortage { vertex, start, end, worth } in shortages {
            rows.append((
                vertex,
                time::shown_if_any(py, start)?,
                time::shown_if_any(py, end)?,
                worth,
            ))?;
        }
        Ok((rows, served.into_pyarray(py)))
    }

    /// Four numbers for each level, in order of vertex and then of time: a vertex, a time since the first request,
    /// and the vertex's capacity and load from then on.
    fn levels<'py>(
        &self,
        py: Python<'py>,
        assignment: PyReadonlyArray1<u32>,
    ) -> PyResult<Array<'py, f64>> {
        let (assignment, [first, _]) = (copied(&assignment)?, self.0.extent());
        let levels = detached(py, || self.0.levels(&assignment, [first, None]))?;
        let row = |level: core::Level| {
            let since = level.from.zip(first).map_or(0.0, |(time, first)| time.since(&first));
            [level.vertex.into(), since, level.capacity as f64, level.load as f64]
        };
        Ok(Vec::from_iter(levels.into_iter().flat_map(row)).into_pyarray(py))
    }

    /// The most units of each vertex `during` an instance, and those that stood idle throughout.
    fn idle<'py>(
        &self,
        py: Python<'py>,
        assignment: PyReadonlyArray1<u32>,
        during: &Self,
    ) -> PyResult<(Array<'py, u64>, Array<'py, u64>)> {
        let assignment = copied(&assignment)?;
        let (capacity, idle) = detached(py, || self.0.idle(&assignment, during.0.extent()))?;
        Ok((capacity.into_pyarray(py), idle.into_pyarray(py)))
    }

    /// What the claims that stand leave of the capacity `during` an instance.
    fn capacity_left(
        &self,
        py: Python,
        assignment: PyReadonlyArray1<u32>,
        during: &Self,
    ) -> PyResult<Supply> {
        let assignment = copied(&assignment)?;
        Ok(Supply(Arc::new(detached(py, || self.0.capacity_left(&assignment, during.0.extent()))?)))
    }

    /// For each type of `other`, its number here or the largest 32-bit integer.
    fn find_types<'py>(&self, py: Python<'py>, other: &Self) -> PyResult<Array<'py, u32>> {
        Ok(detached(py, || self.0.types().find_all(other.0.types()))?.into_pyarray(py))
    }

    fn optimal_assignment<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u32>> {
        Ok(detached(py, || self.0.optimal_assignment())?.into_pyarray(py))
    }

    fn equals(&self, py: Python, other: &Self) -> PyResult<bool> {
        detached(py, || self.0.has_online_side_of(&other.0))
    }

    fn l1_distance(&self, py: Python, forecast: &Self) -> PyResult<f64> {
        detached(py, || core::l1_distance(&self.0, &forecast.0))
    }
}

#[pyclass(frozen, module = "tamrs._core")]
pub struct Forecast(pub Arc<core::Forecast>);

#[pymethods]
impl Forecast {
    #[new]
    fn new(py: Python, given: &Instance, horizon: u64) -> PyResult<Self> {
        Ok(Self(Arc::new(detached(py, || core::Forecast::new(given.0.clone(), horizon))?)))
    }

    #[getter]
    fn given(&self) -> Instance {
        Instance(self.0.given().clone())
    }
}
