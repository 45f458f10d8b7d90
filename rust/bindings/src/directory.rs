//! The names that a live matcher understands.

use std::sync::Arc;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use tamrs_core as core;

use crate::gateway::to_python;
use crate::instance::Instance;
use crate::labels::{LabelIndex, describe};

/// Never changed: an update that brings new names replaces it whole.
#[pyclass(frozen, module = "tamrs._core")]
pub struct Directory {
    labels: Py<LabelIndex>,
    kinds: Option<Kinds>,
    /// Whether a unit is the smallest amount of some money.
    is_money: bool,
    /// The `Names` of `_online/names.py` that this was made from.
    #[pyo3(get)]
    source: Py<PyAny>,
}

struct Kinds {
    labels: Py<LabelIndex>,
    /// It has an online vertex for each kind.
    serves: Arc<core::Instance>,
}

#[pymethods]
impl Directory {
    #[new]
    fn new(
        labels: Py<LabelIndex>,
        kinds: Option<(Py<LabelIndex>, Bound<Instance>)>,
        is_money: bool,
        source: Py<PyAny>,
    ) -> Self {
        let kinds = kinds.map(|(labels, serves)| Kinds { labels, serves: serves.get().0.clone() });
        Self { labels, kinds, is_money, source }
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

    /// A request for each of `kinds`, in order.
    fn batch_of(
        &self,
        py: Python,
        kinds: Vec<Bound<PyAny>>,
        needs_weights: bool,
    ) -> PyResult<Instance> {
        let known = self.kinds(needs_weights)?;
        let vertices = kinds.iter().map(|kind| known.vertex_of(kind)).collect::<PyResult<_>>()?;
        if known.serves.sizes().is_none() {
            self.check_default_size()?;
        }
        Instance::build(py, || known.serves.selected(vertices))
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
        let known = self.kinds(needs_weights)?;
        let (vertex, serves) = (known.vertex_of(kind)? as usize, &known.serves);
        let t = serves.type_of().map_err(to_python)?[vertex];
        Ok((serves.types().row(t), serves.units(vertex)))
    }

    /// Replaces the `error` from reading `given` as resources, if it is really a kind.
    #[cold]
    pub fn hint_at_kind(&self, given: &Bound<PyAny>, error: PyErr) -> PyErr {
        if self.kinds.as_ref().is_none_or(|known| known.labels.get().index(given).is_none()) {
            return error;
        }
        let kind = describe(given);
        PyTypeError::new_err(format!(
            "{kind} is a kind, and not a collection of resources; pass kind={kind}"
        ))
    }

    #[inline]
    fn kinds(&self, needs_weights: bool) -> PyResult<&Kinds> {
        let Some(known) = &self.kinds else {
            return Err(PyValueError::new_err(
                "this matcher knows no kinds; build its forecast or its offline side with \
                 Instance.from_requests, or pass the arrival's resources",
            ));
        };
        if needs_weights && !known.serves.is_weighted() {
            return Err(PyValueError::new_err(
                "this matcher knows no kinds with a weight, since each request has its own; pass \
                 weight= beside kind=, or give match_many an instance",
            ));
        }
        Ok(known)
    }
}

impl Kinds {
    #[inline]
    fn vertex_of(&self, kind: &Bound<PyAny>) -> PyResult<u32> {
        let labels = self.labels.get();
        labels.index(kind).ok_or_else(|| {
            PyValueError::new_err(format!(
                "{} is not a kind in serves ({}); correct it, or pass the arrival's resources",
                describe(kind),
                labels.examples(kind.py()),
            ))
        })
    }
}
