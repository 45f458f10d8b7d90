//! The sizes of requests, from a Python number or a mapping.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyFloat, PyInt};
use tamrs_core::limits::MAX_TOTAL;

use crate::labels::{LabelIndex, describe};

pub fn is_mapping(value: &Bound<PyAny>) -> PyResult<bool> {
    Ok(value.is_instance_of::<PyDict>()
        || !value.is_instance_of::<PyInt>() && value.hasattr(intern!(value.py(), "keys"))?)
}

/// Makes `sizes` what a request takes of each of its `neighbors`, from one number or a mapping.
pub fn read_sizes(
    py: Python,
    units: &Bound<PyAny>,
    neighbors: &[u32],
    labels: &LabelIndex,
    sizes: &mut Vec<f64>,
    name: &dyn Fn() -> String,
) -> PyResult<()> {
    sizes.clear();
    if !is_mapping(units)? {
        sizes.resize(neighbors.len(), read_size(units, name)?);
        return Ok(());
    }
    for &u in neighbors {
        let label = labels.label(py, u)?;
        if !units.contains(&label)? {
            return Err(PyValueError::new_err(format!(
                "{} has no size for {}; give one for each resource that the request can use",
                name(),
                describe(&label)
            )));
        }
        let name = || format!("{}[{}]", name(), describe(&label));
        sizes.push(read_size(&units.get_item(&label)?, &name)?);
    }
    Ok(())
}

/// A number of any type will do, if it is exactly whole.
pub fn read_size(value: &Bound<PyAny>, name: &dyn Fn() -> String) -> PyResult<f64> {
    let is_flag = || Ok::<_, PyErr>(matches!(value.get_type().name()?.to_str()?, "bool" | "bool_"));
    let is_plain = value.is_exact_instance_of::<PyInt>() || value.is_instance_of::<PyFloat>();
    let size = match value.extract::<f64>() {
        Ok(size) if is_plain || !is_flag()? => size,
        Err(_) if is_plain => f64::INFINITY,
        _ => {
            return Err(PyTypeError::new_err(format!(
                "{} must be a whole number, or map each resource to one, not {}",
                name(),
                describe(value)
            )));
        }
    };
    let is_in_range = (1.0..=MAX_TOTAL as f64).contains(&size);
    let needs_no_proof = is_plain && size < MAX_TOTAL as f64 && size.fract() == 0.0;
    if is_in_range && (needs_no_proof || value.eq(size as u64)?) {
        return Ok(size);
    }
    let hint = if size > 0.0 && size < MAX_TOTAL as f64 { ", so count money in cents" } else { "" };
    Err(PyValueError::new_err(format!(
        "{} is {}; a size must be a whole number from 1 to {MAX_TOTAL}{hint}",
        name(),
        describe(value)
    )))
}
