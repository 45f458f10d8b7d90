//! The live matcher. `tamrs.Matcher` extends this class, so `match` costs no Python frame.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::IntoPyArray;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList};
use tamrs_core::policy::Setting;
use tamrs_core::{self as core, NONE, Record, Row, Shared, Time, Turn, Update, make_set};

use crate::custom::spec;
use crate::directory::Directory;
use crate::gateway::{attached, detached, to_json, to_python};
use crate::instance::{Array, Forecast, Instance, Supply};
use crate::labels::describe;
use crate::time;

/// An arrival with no more neighbours than this needs no allocation.
const SHORT: usize = 16;

/// A matcher to start or a stored one to resume.
#[derive(FromPyObject)]
enum Origin<'py> {
    Stored(Bound<'py, pyo3::types::PyBytes>),
    Fresh(
        Bound<'py, Supply>,
        Option<Bound<'py, Forecast>>,
        Option<u64>,
        Option<Bound<'py, PyAny>>,
        u64,
        bool,
    ),
}

/// A number of units to release.
struct Units(u64);

impl FromPyObject<'_, '_> for Units {
    type Error = PyErr;

    fn extract(value: Borrowed<PyAny>) -> PyResult<Self> {
        let shown = || describe(&value);
        if value.is_instance_of::<PyBool>() || !value.hasattr("__index__")? {
            return Err(PyTypeError::new_err(format!("units must be an integer, not {}", shown())));
        }
        value.extract().map(Self).map_err(|_| {
            let shown = shown();
            PyValueError::new_err(format!("units is {shown}; it must be from 0 to those in use"))
        })
    }
}

#[pyclass(frozen, subclass, module = "tamrs._core")]
pub struct Matcher {
    state: Shared<core::Matcher>,
    #[pyo3(get, name = "_is_weighted")]
    is_weighted: bool,
    /// Replaced only during a turn with `state`, and only by one with the same labels or more.
    directory: Mutex<Py<Directory>>,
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

    /// Keeps the GIL if the matcher is not in use and `work` is sure to be short.
    #[inline(always)]
    fn briefly<T: Send>(
        &self,
        py: Python,
        is_long: impl FnOnce(&core::Matcher) -> bool,
        work: impl FnOnce(&mut core::Matcher) -> core::Result<T> + Send,
    ) -> PyResult<T> {
        if let Some(mut state) = self.state.quick_turn()
            && !is_long(&state)
        {
            return work(&mut state).map_err(to_python);
        }
        self.locked(py, |mut state| work(&mut state))
    }

    #[inline]
    fn decide(&self, py: Python, set: Row, at: Option<&Time>) -> PyResult<Option<u32>> {
        self.briefly(py, core::Matcher::has_long_step, |state| state.match_one(set, at))
    }

    /// Held only with the GIL, and never across a call into Python.
    #[inline]
    fn directory_slot(&self, _: Python) -> MutexGuard<'_, Py<Directory>> {
        self.directory.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[pymethods]
impl Matcher {
    #[new]
    fn new(
        py: Python,
        policy: &Bound<PyAny>,
        directory: Py<Directory>,
        origin: Origin,
    ) -> PyResult<Self> {
        let spec = spec(policy)?;
        let matcher = match origin {
            Origin::Stored(bytes) => {
                let bytes = bytes.as_bytes();
                detached(py, || core::Matcher::from_record(&spec, &Record::decode(bytes)?))
            }
            Origin::Fresh(supply, forecast, horizon, until, seed, is_weighted) => {
                let until = time::optional(until.as_ref(), "until")?;
                let (capacity, forecast) =
                    (supply.get().0.clone(), forecast.map(|f| f.get().0.clone()));
                let setting = Setting::new(capacity, forecast, horizon, seed)
                    .ending(until.as_ref())
                    .map_err(to_python)?;
                detached(py, || core::Matcher::new(&spec, Setting { is_weighted, ..setting }))
            }
        }?;
        let is_weighted = matcher.is_weighted();
        let matcher =
            Self { state: Shared::new(matcher), is_weighted, directory: Mutex::new(directory) };
        matcher.locked(py, |state| state.get_ready())?;
        Ok(matcher)
    }

    /// Decide one arrival, given as the offline labels it can use, or by its `kind`. With weights,
    /// it is a mapping from label to weight.
    ///
    /// Returns the label that it gets, or None. The decision is final. An unknown label or kind
    /// raises ValueError and changes nothing. Kinds are known if the forecast or the offline side
    /// came from `Instance.from_requests`.
    ///
    /// at: when it arrives, as a number or a datetime. Without it, or if it is earlier than the
    ///     last time given, it arrives at that last time.
    #[pyo3(name = "match", signature = (neighbors=None, *, kind=None, at=None))]
    fn match_one<'py>(
        &self,
        py: Python<'py>,
        neighbors: Option<&Bound<'py, PyAny>>,
        kind: Option<&Bound<'py, PyAny>>,
        at: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let at = time::optional(at, "at")?;
        let at = at.as_ref();
        let directory = self._directory(py);
        let labels = directory.get().labels();
        let choice = match (neighbors, kind) {
            (Some(edges), None) if self.is_weighted => {
                let (mut neighbors, mut weights) = (Vec::new(), Vec::new());
                let place = || "the arrival".to_owned();
                labels.read_weighted_row(edges, &mut neighbors, &mut weights, place)?;
                self.decide(py, Row { neighbors: &neighbors, weights: &weights }, at)?
            }
            (Some(neighbors), None) => {
                let (mut short, mut long) = ([0; SHORT], Vec::new());
                let row = if let Some(len) = labels.read_short_row(neighbors, &mut short) {
                    &mut short[..len]
                } else {
                    labels.read_row(neighbors, &mut long, || "the arrival".to_owned())?;
                    &mut long
                };
                let len = make_set(row);
                self.decide(py, Row::from(&row[..len]), at)?
            }
            (None, Some(kind)) => self.decide(py, directory.get().row_of(kind)?, at)?,
            _ => {
                return Err(PyTypeError::new_err(
                    "match needs either the arrival's collection of offline labels, or its kind=",
                ));
            }
        };
        labels.label(py, choice.unwrap_or(NONE))
    }

    /// Make `units` of `label` that are in use free again: a cancellation, or a vehicle's return.
    ///
    /// Their matches still count in `size`. Releasing more units than are in use raises
    /// ValueError and changes nothing. `at` is when they come back, as for `match`.
    #[pyo3(signature = (label, *, units=Units(1), at=None), text_signature = "($self, label, *, units=1, at=None)")]
    fn release(
        &self,
        py: Python,
        label: &Bound<PyAny>,
        units: Units,
        at: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let at = time::optional(at, "at")?;
        let (directory, Units(units)) = (self._directory(py), units);
        let labels = directory.get().labels();
        let u = labels.index(label).ok_or_else(|| labels.refusal(label, "the release"))?;
        let release = |state: &mut core::Matcher| match state.in_use(u) {
            in_use if in_use < units => Ok(Some(in_use)),
            _ => state.release(u, units, at.as_ref()).map(|()| None),
        };
        let Some(in_use) = self.briefly(py, core::Matcher::is_external, release)? else {
            return Ok(());
        };
        Err(PyValueError::new_err(format!(
            "cannot release {units} of {}, which has {in_use} in use; to add units, call \
             update(free=...)",
            describe(label)
        )))
    }

    /// Returns false, and changes nothing, if another update has replaced the directory `old`.
    /// `expected` holds the forecast, `remaining` and `is_repeated` of an [`Update`].
    fn _update(
        &self,
        py: Python,
        directories: (Py<Directory>, Py<Directory>),
        free: Vec<(u32, u64)>,
        expected: (Option<Bound<Instance>>, Option<u64>, bool),
        at: Option<&Bound<PyAny>>,
        notice: Py<PyAny>,
    ) -> PyResult<bool> {
        let ((old, new), (forecast, remaining, is_repeated)) = (&directories, expected);
        let (forecast, at) =
            (forecast.as_ref().map(|forecast| &*forecast.get().0), time::optional(at, "at")?);
        self.locked(py, |mut state| {
            if !attached(|py| Ok(self._directory(py).is(old)))? {
                return Ok(false);
            }
            state.update(&Update {
                free: &free,
                forecast,
                remaining,
                is_repeated,
                at,
                notice: &notice,
            })?;
            attached(|py| {
                *self.directory_slot(py) = new.clone_ref(py);
                Ok(true)
            })
        })
    }

    #[inline]
    fn _directory<'py>(&self, py: Python<'py>) -> Bound<'py, Directory> {
        self.directory_slot(py).bind(py).clone()
    }

    fn _match_all(&self, py: Python, batch: &Instance) -> PyResult<Py<PyList>> {
        let deliver = |choices: &[u32], can_undo: bool| {
            attached(|py| {
                let labels = self._directory(py).get().labels().labels(py, choices)?;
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

    fn _value(&self, py: Python) -> PyResult<Option<f64>> {
        self.locked(py, |state| Ok(state.value()))
    }

    fn _horizon(&self, py: Python) -> PyResult<Option<u64>> {
        self.locked(py, |state| Ok(state.horizon()))
    }

    fn _capacity(&self, py: Python) -> PyResult<Supply> {
        self.locked(py, |state| Ok(Supply(state.capacity().clone())))
    }

    fn _free<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        Ok(self.locked(py, |state| state.free().to_vec())?.into_pyarray(py))
    }

    fn _in_use<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        let in_use = |state: Turn<core::Matcher>| {
            let mut units = state.free().to_vec()?;
            units.iter_mut().zip(0..).for_each(|(units, u)| *units = state.in_use(u));
            Ok(units)
        };
        Ok(self.locked(py, in_use)?.into_pyarray(py))
    }

    /// The record, and the directory that goes with it.
    fn _encode(&self, py: Python) -> PyResult<(Vec<u8>, Py<Directory>)> {
        self.locked(py, |state| {
            Ok((state.to_record()?.encode()?, attached(|py| Ok(self._directory(py).unbind()))?))
        })
    }
}
