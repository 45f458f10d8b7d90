//! The names that a live matcher understands.

use std::sync::Arc;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use tamrs_core as core;

use crate::gateway::to_python;
use crate::instance::Instance;
use crate::labels::{LabelIndex, describe};

/// Never changed: an update that brings new names replaces it whole.
#[pyclass(frozen, module = "tamrs._core")]
pub struct Directory {
    labels: Py<LabelIndex>,
    /// The kinds, and an online vertex for each.
    menu: Option<(Py<LabelIndex>, Arc<core::Instance>)>,
    /// Whether a unit is the smallest amount of some money.
    is_money: bool,
    /// The `Names` of `_online/names.py` that this was made from.
    #[pyo3(get)]
    source: Py<PyAny>,
}

#[pymethods]
impl Directory {
    #[new]
    fn new(
        labels: Py<LabelIndex>,
        menu: Option<(Py<LabelIndex>, Bound<Instance>)>,
        is_money: bool,
        source: Py<PyAny>,
    ) -> Self {
        Self {
            labels,
            menu: menu.map(|(kinds, menu)| (kinds, menu.get().0.clone())),
            is_money,
            source,
        }
    }

    /// For a request that gives no size, and so would take one unit.
    #[inline]
    pub fn check_default_size(&self) -> PyResult<()> {
        if !self.is_money {
            return Ok(());
        }
        Err(PyValueError::new_err(
            "this matcher counts money in its smallest_unit, and the request has no size, so it \
             would spend just one of those; pass units=, or a kind= that has a size",
        ))
    }
}

impl Directory {
    #[inline]
    pub fn labels(&self) -> &LabelIndex {
        self.labels.get()
    }

    /// The resources that serve `kind`, and what it takes of each unless that is 1.
    #[inline]
    pub fn row_of(
        &self,
        kind: &Bound<PyAny>,
        needs_weights: bool,
    ) -> PyResult<(core::Row<'_>, &[f64])> {
        let Some((kinds, menu)) = &self.menu else {
            return Err(PyValueError::new_err(
                "this matcher knows no kinds; build its forecast or its offline side with \
                 Instance.from_requests, or pass the arrival's resources",
            ));
        };
        let vertex = kinds.get().index(kind).ok_or_else(|| {
            PyValueError::new_err(format!(
                "{} is not a kind in serves ({}); correct it, or pass the arrival's resources",
                describe(kind),
                kinds.get().examples(kind.py()),
            ))
        })?;
        if needs_weights && !menu.is_weighted() {
            return Err(PyValueError::new_err(
                "this matcher knows no kinds with a weight, since each request has its own; pass \
                 weight= beside kind=",
            ));
        }
        let t = menu.type_of().map_err(to_python)?[vertex as usize];
        Ok((menu.types().row(t), menu.units(vertex as usize)))
    }
}
