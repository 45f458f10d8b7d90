//! A policy as Python describes it, in the core's terms.

use std::sync::Arc;

use numpy::IntoPyArray;
use pyo3::prelude::*;
use tamrs_core::policy::{Spec, hedged, paper};

use crate::ceilings::Ceilings;
use crate::custom::Custom;
use crate::gateway::{attached, from_json, to_python};

/// A built-in policy as JSON; the same for a policy that tests, with its baseline and its estimator
/// function; the arguments of `Hedged`; or a function that starts a `Driver` of `policies/custom.py`.
pub fn spec(policy: &Bound<PyAny>) -> PyResult<Spec> {
    if let Ok(json) = policy.extract::<String>() {
        return from_json(&json);
    }
    if let Ok(parts) = policy.extract::<(String, Bound<PyAny>, Option<Py<PyAny>>)>() {
        let (json, baseline, estimator) = parts;
        let tester: Spec = from_json(&json)?;
        return tester
            .with_parts(spec(&baseline)?, estimator.map(estimator_function))
            .map_err(to_python);
    }
    if let Ok(parts) = policy.extract::<(Bound<PyAny>, f64, Bound<PyAny>, Option<Py<PyAny>>)>() {
        let (inner, floor, baseline, ceilings) = parts;
        let (policy, baseline) = (Box::new(spec(&inner)?), Box::new(spec(&baseline)?));
        let max_weight = ceilings.map(|ceilings| Arc::new(Ceilings(ceilings)) as _);
        return Ok(Spec::Hedged(hedged::Parameters { policy, floor, baseline, max_weight }));
    }
    let start = policy.clone().unbind();
    Ok(Spec::External(Arc::new(move |setting| {
        let arguments = (setting.seed, setting.is_weighted);
        Ok(Box::new(attached(|py| Custom::of(&start.bind(py).call1(arguments)?))?))
    })))
}

fn estimator_function(function: Py<PyAny>) -> paper::EstimatorFunction {
    Arc::new(move |samples, q| {
        attached(|py| {
            function.call1(py, (samples.into_pyarray(py), q.into_pyarray(py)))?.extract(py)
        })
    })
}
