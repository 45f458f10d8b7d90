//! Plain functions of the core.

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::prelude::*;
use tamrs_core as core;
use tamrs_core::policy::paper;

use crate::arrays::{Array, Indices, copied};
use crate::gateway::{detached, from_json, to_python};
use crate::instance::{Forecast, Instance};

#[pyfunction]
pub fn estimate_l1(
    py: Python,
    samples: Indices,
    q: PyReadonlyArray1<f64>,
    method: &str,
    seed: u64,
) -> PyResult<f64> {
    let (q, estimator) = (copied(&q)?, from_json(method)?);
    let samples = samples.below(py, q.len() as u64, "samples")?;
    detached(py, || core::estimate_l1(&samples, &q, estimator, seed))
}

#[pyfunction]
pub fn generate(py: Python, family: &str, seed: u64) -> PyResult<Instance> {
    let family: core::generate::Family = from_json(family)?;
    Instance::build(py, || family.generate(seed))
}

#[pyfunction]
pub fn paper_threshold(planned_share: f64, beta: f64) -> f64 {
    paper::threshold(planned_share, beta)
}

#[pyfunction]
pub fn paper_sample_size(n: u64, epsilon: f64, delta: f64, constant: f64) -> f64 {
    paper::sample_size(n, epsilon, delta, constant)
}

#[pyfunction]
pub fn paper_draw_sample_sizes(s: f64, seed: u64) -> PyResult<(u64, u64)> {
    paper::draw_sample_sizes(s, seed).map(Into::into).map_err(to_python)
}

#[pyfunction]
pub fn paper_sample_positions(
    py: Python<'_>,
    sizes: (u64, u64),
    n: u64,
    seed: u64,
) -> PyResult<Array<'_, u32>> {
    Ok(detached(py, || paper::sample_positions(sizes.into(), n, seed))?.into_pyarray(py))
}

/// The partners of each of the forecast's types, with their units.
#[pyfunction]
pub fn planned_partners(py: Python, forecast: &Forecast) -> PyResult<Vec<Vec<(u32, u64)>>> {
    detached(py, || {
        let (plan, types) = (forecast.0.plan()?, 0..forecast.0.types().len() as u32);
        core::limits::room_for(
            types.clone().map(|t| 400 + 200 * plan.of_type(t).count() as u64).sum(),
        )?;
        Ok(types.map(|t| plan.of_type(t).collect()).collect())
    })
}

#[pyfunction]
pub fn planned_share(py: Python, forecast: &Forecast) -> PyResult<f64> {
    detached(py, || forecast.0.planned_share())
}

#[pyfunction]
pub fn rejection_risk(py: Python, forecast: &Forecast) -> PyResult<f64> {
    detached(py, || core::policy::rejection_risk(&forecast.0))
}

#[pyfunction]
pub fn trial_seed(seed: u64, trial: u64) -> u64 {
    core::trial_seed(seed, trial)
}

#[pyfunction]
pub fn room_for(bytes: u64) -> PyResult<()> {
    core::limits::room_for(bytes).map_err(to_python)
}
