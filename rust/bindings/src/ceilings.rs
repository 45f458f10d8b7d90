//! The `max_weight` of `Hedged`, which Python looks up by label.

use std::any::Any;

use numpy::PyReadonlyArray1;
use pyo3::prelude::*;
use tamrs_core::Result;
use tamrs_core::policy::hedged::MaxWeight;

use crate::arrays::copied;
use crate::gateway::attached;

/// A `Ceilings` of `policies/hedged.py`.
pub struct Ceilings(pub Py<PyAny>);

impl MaxWeight for Ceilings {
    fn of_vertices(&self, first: usize, update: Option<&dyn Any>) -> Result<Vec<f64>> {
        let update = update.and_then(<dyn Any>::downcast_ref::<Py<PyAny>>);
        attached(|py| {
            let weights = self.0.bind(py).call_method1("of_vertices", (first, update))?;
            copied(&weights.extract::<PyReadonlyArray1<f64>>()?)
        })
    }

    fn name(&self, u: u32) -> Result<String> {
        attached(|py| self.0.bind(py).call_method1("name", (u,))?.extract())
    }
}
