//! The live matcher. `tamrs.Matcher` extends this class, so `match` costs no Python frame.

use numpy::IntoPyArray;
use pyo3::prelude::*;
use pyo3::types::PyList;
use tamrs_core::policy::Setting;
use tamrs_core::{self as core, NONE, Record, Shared, Turn, make_set};

use crate::custom::spec;
use crate::gateway::{attached, detached, to_json, to_python};
use crate::instance::{Array, Forecast, Instance, Supply};
use crate::labels::LabelIndex;

/// An arrival with no more neighbours than this needs no allocation.
const SHORT: usize = 16;

/// A matcher to start or a stored one to resume.
#[derive(FromPyObject)]
enum Origin<'py> {
    Stored(Bound<'py, pyo3::types::PyBytes>),
    Fresh(Bound<'py, Supply>, Option<Bound<'py, Forecast>>, Option<u64>, u64),
}

#[pyclass(frozen, subclass, module = "tamrs._core")]
pub struct Matcher {
    state: Shared<core::Matcher>,
    labels: Py<LabelIndex>,
}

impl Matcher {
    /// Never waits with the GIL, which the thread that has the lock may need.
    fn locked<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(Turn<core::Matcher>) -> core::Result<T> + Send,
    ) -> PyResult<T> {
        detached(py, || work(self.state.turn()?))
    }

    #[inline]
    fn decide(&self, py: Python, set: &mut [u32]) -> PyResult<Option<u32>> {
        let len = make_set(set);
        if let Some(mut state) = self.state.quick_turn()
            && !state.has_long_step()
        {
            return state.match_one(&set[..len]).map_err(to_python);
        }
        self.locked(py, |mut state| state.match_one(&set[..len]))
    }
}

#[pymethods]
impl Matcher {
    #[new]
    fn new(
        py: Python,
        policy: &Bound<PyAny>,
        labels: Py<LabelIndex>,
        origin: Origin,
    ) -> PyResult<Self> {
        let spec = spec(policy)?;
        let matcher = match origin {
            Origin::Stored(bytes) => {
                let bytes = bytes.as_bytes();
                detached(py, || {
                    core::Matcher::from_record(&spec, &Record::decode(bytes)?)?.made_ready()
                })
            }
            Origin::Fresh(supply, forecast, horizon, seed) => {
                let (capacity, forecast) =
                    (supply.get().0.clone(), forecast.map(|f| f.get().0.clone()));
                detached(py, || {
                    core::Matcher::new(&spec, Setting { capacity, forecast, horizon, seed })?
                        .made_ready()
                })
            }
        };
        Ok(Self { state: Shared::new(matcher?), labels })
    }

    /// Decide one arrival, given as the offline labels it can use.
    ///
    /// Returns the label that it gets, or None. The decision is final. An unknown label raises
    /// ValueError and changes nothing.
    #[pyo3(name = "match")]
    fn match_one<'py>(&self, neighbors: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, labels, mut short) = (neighbors.py(), self.labels.get(), [0; SHORT]);
        let choice = if let Some(len) = labels.read_short_row(neighbors, &mut short) {
            self.decide(py, &mut short[..len])?
        } else {
            let mut set = Vec::new();
            labels.read_row(neighbors, &mut set, || "the arrival".to_owned())?;
            self.decide(py, &mut set)?
        };
        labels.label(py, choice.unwrap_or(NONE))
    }

    fn _match_all(&self, py: Python, batch: &Instance) -> PyResult<Py<PyList>> {
        let deliver = |choices: &[u32], can_undo: bool| {
            attached(|py| {
                let labels = self.labels.get().labels(py, choices)?;
                // A Ctrl-C that is raised after this call would lose the decisions.
                if can_undo {
                    py.check_signals()?;
                }
                Ok(labels.unbind())
            })
        };
        self.locked(py, |mut state| state.match_many(&batch.0, deliver))
    }

    /// The arrivals and the matches so far, and the policy's report.
    fn _progress(&self, py: Python) -> PyResult<(u64, u64, String)> {
        let (arrivals, size, report) =
            self.locked(py, |state| Ok((state.arrivals(), state.size(), state.report())))?;
        Ok((arrivals, size, to_json(&report)?))
    }

    fn _capacity(&self, py: Python) -> PyResult<Supply> {
        self.locked(py, |state| Ok(Supply(state.setting().capacity.clone())))
    }

    fn _free<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        Ok(self.locked(py, |state| state.free().to_vec())?.into_pyarray(py))
    }

    fn _encode(&self, py: Python) -> PyResult<Vec<u8>> {
        self.locked(py, |state| state.to_record()?.encode())
    }
}
