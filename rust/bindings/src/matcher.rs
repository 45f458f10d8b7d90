//! The live matcher. `tamrs.Matcher` extends this class, so `match` costs no Python frame.

use std::sync::{Mutex, MutexGuard, PoisonError};

use numpy::{IntoPyArray, PyReadonlyArray1};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyList, PyTuple};
use tamrs_core::policy::Setting;
use tamrs_core::{self as core, Ending, NONE, Outcome, Record, Shared, Turn, Update};

use crate::arrays::{Array, copied};
use crate::claims;
use crate::custom;
use crate::directory::Directory;
use crate::gateway::{attached, detached, to_json, to_python};
use crate::ids::read_id;
use crate::instance::{Forecast, Instance};
use crate::labels::describe;
use crate::quote::Quote;
use crate::request::Arguments;
use crate::spec::spec;
use crate::supply::{Dated, Supply, read_dated, read_stretch};
use crate::time;

/// A matcher to start or a stored one to resume.
#[derive(FromPyObject)]
enum Origin<'py> {
    Stored(Bound<'py, pyo3::types::PyBytes>),
    /// A `Start` of `_online/calls.py`.
    Fresh {
        supply: Bound<'py, Supply>,
        forecast: Option<Bound<'py, Forecast>>,
        horizon: Option<u64>,
        until: Option<Bound<'py, PyAny>>,
        seed: u64,
        is_weighted: bool,
    },
}

/// A `Change` of `_online/calls.py`. [`Update`] describes the fields.
#[derive(FromPyObject)]
struct Change<'py> {
    free: Vec<(u32, u64)>,
    dated: Vec<Dated<'py>>,
    forecast: Option<Bound<'py, Instance>>,
    remaining: Option<u64>,
    is_repeated: bool,
    is_new_period: bool,
    at: Option<Bound<'py, PyAny>>,
    notice: Py<PyAny>,
}

type Encoded = (Vec<u8>, Py<Directory>, Vec<Py<PyAny>>);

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
    fn locked_if_long<T: Send>(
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

    /// For a call about `subject`, an id or a resource, that asks for so many `units`.
    fn change<T: Send>(
        &self,
        (subject, units): (&Bound<PyAny>, u64),
        is_long: impl FnOnce(&core::Matcher) -> bool,
        work: impl FnOnce(&mut core::Matcher) -> Outcome<T> + Send,
    ) -> PyResult<T> {
        let py = subject.py();
        self.locked_if_long(py, is_long, |state| Ok(work(state)))?.map_err(|fault| {
            claims::error_of(fault, subject, units, self._directory(py).get().labels())
        })
    }

    fn end(&self, id: &Bound<PyAny>, ending: Ending, at: Option<&Bound<PyAny>>) -> PyResult<()> {
        let (key, at) = (read_id(id)?, time::optional(at, "at")?);
        self.change((id, 0), core::Matcher::is_external, |state| {
            state.end(&key, ending, at.as_ref())
        })
    }

    /// `call` says in an error what named it.
    fn vertex_of(&self, label: &Bound<PyAny>, call: &str) -> PyResult<u32> {
        let directory = self._directory(label.py());
        let labels = directory.get().labels();
        labels.index(label).ok_or_else(|| labels.refusal(label, call))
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
            Origin::Fresh { supply, forecast, horizon, until, seed, is_weighted } => {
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

    /// Decide one request, for good.
    ///
    /// A call that raises an error changes nothing.
    ///
    /// Parameters
    /// ----------
    /// neighbors : collection or mapping, optional
    ///     The labels of the resources that it can use. With weights, a mapping from each to its
    ///     weight.
    /// kind : hashable, optional
    ///     Its kind, in place of `neighbors`. Kinds are known if the forecast or the offline side
    ///     came from `Instance.from_requests`.
    /// weight : float, optional
    ///     What the request is worth. It multiplies the weights of its edges, if they have any.
    /// at : number or datetime, optional
    ///     When it arrives. Without it, it arrives at the matcher's clock. It needs room from its own
    ///     time on, even if that is behind the clock.
    /// start, end : number or datetime, optional
    ///     It holds its units from `start`, or else `at`, up to but not including `end`. With no
    ///     `end` it holds them until it is finished, cancelled or released.
    /// units : int or mapping, optional
    ///     How many units it takes, all from one resource; or a mapping from each resource to that.
    /// id : int, str, bytes, UUID or tuple, optional
    ///     A name for `finish`, `cancel` and `amend`. A second call with the same id and arguments is
    ///     a retry: it does nothing, and gets the same answer, or an error once its claim is over.
    ///
    /// Returns
    /// -------
    /// hashable or None
    ///     The label of the resource that it gets, or None if it is refused.
    ///
    /// Raises
    /// ------
    /// ValueError
    ///     For an unknown label or kind, an end before the start, a size that is no positive whole
    ///     number, an id that is in use with other arguments, or a retry whose claim is over.
    #[pyo3(name = "match", signature = (
        neighbors=None, *, kind=None, weight=None, at=None, start=None, end=None, units=None, id=None
    ))]
    #[expect(clippy::too_many_arguments)]
    fn match_one<'py>(
        &self,
        py: Python<'py>,
        neighbors: Option<&Bound<'py, PyAny>>,
        kind: Option<&Bound<'py, PyAny>>,
        weight: Option<&Bound<'py, PyAny>>,
        at: Option<&Bound<'py, PyAny>>,
        start: Option<&Bound<'py, PyAny>>,
        end: Option<&Bound<'py, PyAny>>,
        units: Option<&Bound<'py, PyAny>>,
        id: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let directory = self._directory(py);
        let arguments = Arguments { neighbors, kind, weight, at, start, end, units, id };
        let choice = arguments.read(py, directory.get(), self.is_weighted, |row, at, terms| {
            self.locked_if_long(py, core::Matcher::has_long_step, |state| match terms {
                None => state.match_one(row, at),
                Some(terms) => state.claim(row, at, terms),
            })
        })?;
        directory.get().labels().label(py, choice.unwrap_or(NONE))
    }

    /// Say what `match` would do with the same arguments, at which prices and why.
    ///
    /// It takes nothing, teaches the policy nothing, and does not move the clock.
    ///
    /// Parameters
    /// ----------
    /// neighbors, kind, weight, at, start, end, units, id
    ///     As for `match`.
    ///
    /// Returns
    /// -------
    /// Quote
    ///     With `resource`, `prices` and `reason`.
    ///
    /// Raises
    /// ------
    /// ValueError
    ///     Where `match` would.
    #[pyo3(signature = (
        neighbors=None, *, kind=None, weight=None, at=None, start=None, end=None, units=None, id=None
    ))]
    #[expect(clippy::too_many_arguments)]
    fn quote<'py>(
        &self,
        py: Python<'py>,
        neighbors: Option<&Bound<'py, PyAny>>,
        kind: Option<&Bound<'py, PyAny>>,
        weight: Option<&Bound<'py, PyAny>>,
        at: Option<&Bound<'py, PyAny>>,
        start: Option<&Bound<'py, PyAny>>,
        end: Option<&Bound<'py, PyAny>>,
        units: Option<&Bound<'py, PyAny>>,
        id: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Quote> {
        let directory = self._directory(py);
        let arguments = Arguments { neighbors, kind, weight, at, start, end, units, id };
        let quote = arguments.read(py, directory.get(), self.is_weighted, |row, at, terms| {
            let terms = terms.unwrap_or_default();
            self.locked_if_long(py, core::Matcher::has_long_step, |state| {
                state.quote(row, at, terms)
            })
        })?;
        Ok(Quote { quote, directory: directory.unbind() })
    }

    /// End a claim, so that its units are free again. It still counts in `size` and `value`.
    ///
    /// Parameters
    /// ----------
    /// id : int, str, bytes, UUID or tuple
    ///     The id that `match` or `record` was given.
    /// at : number or datetime, optional
    ///     When it ends, as for `match`.
    ///
    /// Raises
    /// ------
    /// ValueError
    ///     If no open claim has this id. Nothing changes then.
    #[pyo3(signature = (id, *, at=None))]
    fn finish(&self, id: &Bound<PyAny>, at: Option<&Bound<PyAny>>) -> PyResult<()> {
        self.end(id, Ending::Over, at)
    }

    /// Call a claim off. Its units are free again, and it leaves `size` and `value`.
    ///
    /// Parameters
    /// ----------
    /// id : int, str, bytes, UUID or tuple
    ///     The id that `match` or `record` was given.
    /// at : number or datetime, optional
    ///     When it is cancelled, as for `match`.
    ///
    /// Raises
    /// ------
    /// ValueError
    ///     If no open claim has this id, as after its end. Nothing changes then.
    #[pyo3(signature = (id, *, at=None))]
    fn cancel(&self, id: &Bound<PyAny>, at: Option<&Bound<PyAny>>) -> PyResult<()> {
        self.end(id, Ending::Cancelled, at)
    }

    /// Make units of a resource that are in use free again. Their matches still count in `size`.
    ///
    /// It is for units that were matched with no id and no end.
    ///
    /// Parameters
    /// ----------
    /// label : hashable
    ///     The resource.
    /// units : int, default 1
    ///     How many come back.
    /// at : number or datetime, optional
    ///     When they come back, as for `match`.
    ///
    /// Raises
    /// ------
    /// ValueError
    ///     If fewer units are in use with no end. Nothing changes then.
    #[pyo3(signature = (label, *, units=Units(1), at=None), text_signature = "($self, label, *, units=1, at=None)")]
    fn release(
        &self,
        label: &Bound<PyAny>,
        units: Units,
        at: Option<&Bound<PyAny>>,
    ) -> PyResult<()> {
        let (at, Units(units)) = (time::optional(at, "at")?, units);
        let u = self.vertex_of(label, "the release")?;
        self.change((label, units), core::Matcher::is_external, |state| {
            state.release(u, units, at.as_ref())
        })
    }

    fn _record(&self, resource: &Bound<PyAny>, given: [Option<Bound<PyAny>>; 7]) -> PyResult<()> {
        let [kind, weight, at, start, end, units, id] = given.each_ref().map(Option::as_ref);
        let arguments = Arguments { neighbors: None, kind, weight, at, start, end, units, id };
        let directory = self._directory(resource.py());
        arguments.read_record(resource, directory.get(), self.is_weighted, |claim, at, terms| {
            let asked = (resource, terms.units[0] as u64);
            self.change(asked, core::Matcher::is_external, |state| state.record(claim, at, terms))
        })
    }

    fn _amend(&self, id: &Bound<PyAny>, given: [Option<Bound<PyAny>>; 5]) -> PyResult<bool> {
        let [at, start, end, units, weight] = given.each_ref().map(Option::as_ref);
        let arguments = Arguments { start, end, units, weight, ..Arguments::default() };
        let (key, at) = (read_id(id)?, time::optional(at, "at")?);
        let change = arguments.read_amendment(self.is_weighted)?;
        self.change((id, 0), core::Matcher::has_long_step, |state| {
            state.amend(&key, change, at.as_ref())
        })
    }

    fn _set_capacity(
        &self,
        resource: &Bound<PyAny>,
        units: u64,
        times: [Option<Bound<PyAny>>; 3],
    ) -> PyResult<()> {
        let [at, start, end] = times.each_ref().map(Option::as_ref);
        let (at, stretch) = (time::optional(at, "at")?, read_stretch(units, start, end)?);
        let u = self.vertex_of(resource, "set_capacity")?;
        let set = |state: &mut core::Matcher| state.set_capacity(u, stretch, at.as_ref());
        self.change((resource, units), core::Matcher::is_external, set)
    }

    /// Returns false, and changes nothing, if another update has replaced the directory `old`.
    fn _update(
        &self,
        py: Python,
        old: Py<Directory>,
        new: Py<Directory>,
        change: Change,
    ) -> PyResult<bool> {
        let Change { free, notice, remaining, is_repeated, is_new_period, .. } = change;
        let forecast = change.forecast.as_ref().map(|forecast| &*forecast.get().0);
        let at = time::optional(change.at.as_ref(), "at")?;
        let (free, dated, notice) = (&free, &read_dated(&change.dated)?, &notice);
        self.locked(py, |mut state| {
            if !attached(|py| Ok(self._directory(py).is(&old)))? {
                return Ok(false);
            }
            let update =
                Update { free, dated, forecast, remaining, is_repeated, is_new_period, at, notice };
            if let Err(fault) = state.update(&update) {
                let labels = new.get().labels();
                return attached(|py| Err(claims::error_of(fault, py.None().bind(py), 0, labels)));
            }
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

    /// For a matcher that only a backtest holds, since an error leaves it half way.
    fn _record_all<'py>(
        &self,
        py: Python<'py>,
        batch: &Instance,
        partners: PyReadonlyArray1<u32>,
    ) -> PyResult<Array<'py, u32>> {
        let partners = copied(&partners)?;
        Ok(self.locked(py, |mut state| state.record_many(&batch.0, &partners))?.into_pyarray(py))
    }

    /// The units of each vertex that have no entry, and the fields of each open claim.
    fn _claims<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Array<'py, u64>, Vec<Bound<'py, PyTuple>>)> {
        let ((unlisted, claims), directory) =
            (self.locked(py, |state| state.claims())?, self._directory(py));
        let claims = claims.iter().map(|claim| claims::shown(py, claim, directory.get().labels()));
        Ok((unlisted.into_pyarray(py), claims.collect::<PyResult<_>>()?))
    }

    fn _room<'py>(
        &self,
        py: Python<'py>,
        start: Option<&Bound<PyAny>>,
        end: Option<&Bound<PyAny>>,
    ) -> PyResult<Array<'py, u64>> {
        let (start, end) = (time::optional(start, "start")?, time::optional(end, "end")?);
        Ok(self.locked(py, |mut state| state.room(start, end))?.into_pyarray(py))
    }

    fn _recorded(&self, py: Python) -> PyResult<u64> {
        self.locked(py, |state| Ok(state.recorded()))
    }

    /// The arrivals and the matches so far.
    fn _counts(&self, py: Python) -> PyResult<(u64, u64)> {
        self.locked(py, |state| Ok((state.arrivals(), state.size())))
    }

    fn _report_as_json(&self, py: Python) -> PyResult<String> {
        to_json(&self.locked(py, |state| Ok(state.report()))?)
    }

    fn _value(&self, py: Python) -> PyResult<Option<f64>> {
        self.locked(py, |state| Ok(state.value()))
    }

    fn _horizon(&self, py: Python) -> PyResult<Option<u64>> {
        self.locked(py, |state| Ok(state.horizon()))
    }

    fn _pace(&self, py: Python) -> PyResult<(u64, Option<u64>)> {
        self.locked(py, |state| Ok(state.pace()))
    }

    fn _prices(&self, py: Python) -> PyResult<Vec<f64>> {
        self.locked(py, |state| Ok(state.prices()?.iter().map(core::Offer::asked).collect()))
    }

    fn _capacity(&self, py: Python) -> PyResult<Supply> {
        self.locked(py, |state| Ok(Supply(state.capacity().clone())))
    }

    fn _free<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        Ok(self.locked(py, |state| state.free())?.into_pyarray(py))
    }

    fn _in_use<'py>(&self, py: Python<'py>) -> PyResult<Array<'py, u64>> {
        Ok(self.locked(py, |state| state.in_use())?.into_pyarray(py))
    }

    /// The record, the directory that goes with it, and a copy of each running custom policy.
    fn _encode(&self, py: Python) -> PyResult<Encoded> {
        self.locked(py, |state| {
            let (record, policies) = custom::saved_by(|| state.to_record());
            Ok((record?.encode()?, attached(|py| Ok(self._directory(py).unbind()))?, policies))
        })
    }
}
