//! Simulated runs, one at a time or many on all cores.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use tamrs_core as core;

use crate::arrays::{Array, Indices};
use crate::gateway::{attached, detached, to_json};
use crate::instance::{Forecast, Instance};
use crate::spec::spec;
use crate::time;
use crate::times::Times;

#[pyclass(frozen, module = "tamrs._core")]
pub struct Pairing(Arc<core::Pairing>);

#[pymethods]
impl Pairing {
    #[new]
    fn new(py: Python, instance: &Instance, forecast: Option<&Forecast>) -> PyResult<Self> {
        let forecast = forecast.map(|forecast| forecast.0.clone());
        Ok(Self(Arc::new(detached(py, || core::Pairing::new(instance.0.clone(), forecast))?)))
    }
}

#[pyclass(frozen, module = "tamrs._core")]
pub struct Order(core::Order);

#[pymethods]
impl Order {
    #[staticmethod]
    fn random() -> Self {
        Self(core::Order::Random)
    }

    #[staticmethod]
    fn given() -> Self {
        Self(core::Order::Given)
    }

    #[staticmethod]
    fn permutation(py: Python, vertices: Indices, n_online: u64) -> PyResult<Self> {
        Ok(Self(core::Order::Permutation(Arc::new(vertices.below(py, n_online, "order")?))))
    }

    #[staticmethod]
    fn by_clock(times: &Times) -> Self {
        Self(core::Order::Permutation(times.0.clock_order().clone()))
    }

    fn vertices<'py>(
        &self,
        py: Python<'py>,
        n_online: u32,
        seed: u64,
    ) -> PyResult<Array<'py, u32>> {
        Ok(detached(py, || self.0.vertices(n_online, seed))?.into_pyarray(py))
    }
}

#[pyclass(frozen, module = "tamrs._core")]
pub struct Trial(core::Trial);

#[pymethods]
impl Trial {
    #[new]
    fn new(
        policy: &Bound<PyAny>,
        pairing: &Pairing,
        order: &Order,
        horizon: Option<u64>,
        until: Option<&Bound<PyAny>>,
        seed: u64,
    ) -> PyResult<Self> {
        Ok(Self(core::Trial {
            spec: spec(policy)?,
            pairing: pairing.0.clone(),
            order: order.0.clone(),
            horizon,
            until: time::optional(until, "until")?,
            seed,
        }))
    }

    /// The arrival, the vertex and the price of each offer that had room and a price.
    fn prices(&self, py: Python) -> PyResult<Vec<(usize, u32, f64)>> {
        let quotes = detached(py, || self.0.quotes())?;
        let offers = quotes
            .iter()
            .enumerate()
            .flat_map(|(i, quote)| quote.offers.iter().map(move |own| (i, own)));
        Ok(offers.filter_map(|(i, offer)| Some((i, offer.vertex, offer.price?))).collect())
    }

    /// The partner of each arrival, the number of matches, their weight and the policy's report.
    fn run<'py>(&self, py: Python<'py>) -> PyResult<(Array<'py, u32>, u64, Option<f64>, String)> {
        let run = detached(py, || self.0.run())?;
        Ok((run.choices.into_pyarray(py), run.size, run.value, to_json(&run.report)?))
    }
}

#[pyfunction]
pub fn run_trials(
    py: Python,
    trials: Vec<Bound<Trial>>,
    threads: usize,
    progress: Py<PyAny>,
) -> PyResult<String> {
    let trials: Vec<core::Trial> = trials.iter().map(|trial| trial.get().0.clone()).collect();
    let progress = |done: usize| attached(|py| progress.call1(py, (done,)).map(drop));
    to_json(&detached(py, || core::run_trials(&trials, threads, progress))?)
}
