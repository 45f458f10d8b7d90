//! The times of many requests, from a list or an array and back.

use std::sync::Arc;

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyList;
use tamrs_core::limits::room_for;
use tamrs_core::{self as core, Form, Time};

use crate::gateway::{detached, to_python};
use crate::time::{self, MISSING, NOT_A_TIME};

/// Signals are checked once for this many Python values.
const CHECK_EVERY: usize = 1 << 14;

#[pyclass(frozen, module = "tamrs._core")]
pub struct Times(pub Arc<core::Times>);

impl Times {
    fn collect(
        py: Python,
        len: usize,
        mut read: impl FnMut(usize) -> PyResult<Time>,
    ) -> PyResult<Self> {
        room_for((size_of::<Time>() * len) as u64).map_err(to_python)?;
        let mut at = Vec::with_capacity(len);
        for row in 0..len {
            at.push(read(row)?);
            if row.is_multiple_of(CHECK_EVERY) {
                py.check_signals()?;
            }
        }
        Ok(Self(Arc::new(detached(py, || core::Times::new(at))?)))
    }

    /// `given` is the user's array, for messages.
    fn of_items<T: Element + Copy>(
        given: &Bound<PyAny>,
        items: PyReadonlyArray1<T>,
        read: impl Fn(usize, T) -> core::Result<Time>,
    ) -> PyResult<Self> {
        let items = items.as_slice()?;
        Self::collect(given.py(), items.len(), |row| {
            read(row, items[row]).or_else(|fault| {
                Err(time::refusal(format!("at[{row}]"), &given.get_item(row)?, &fault.to_string()))
            })
        })
    }
}

#[pymethods]
impl Times {
    #[staticmethod]
    fn from_values(values: &Bound<PyList>) -> PyResult<Self> {
        Self::collect(values.py(), values.len(), |row| {
            time::read(&values.get_item(row)?, format_args!("at[{row}]"))
        })
    }

    /// A contiguous array of float64, int64 or datetime64. With `offsets`, the datetimes are in
    /// UTC, and each was written in a zone that many seconds east.
    #[staticmethod]
    fn from_array(array: &Bound<PyAny>, offsets: Option<PyReadonlyArray1<i32>>) -> PyResult<Self> {
        if let Ok(reals) = array.extract() {
            return Self::of_items(array, reals, |_, real| Time::real(real));
        }
        if let Ok(integers) = array.extract::<PyReadonlyArray1<i64>>() {
            return Self::of_items(array, integers, |_, whole| {
                Time::whole(whole.into(), Form::Integer)
            });
        }
        let (ticks, tick) = time::ticks(array, "at")?;
        let offsets = offsets.as_ref().map_or(Ok(&[][..]), |offsets| offsets.as_slice())?;
        Self::of_items(array, ticks.extract()?, |row, ticks: i64| {
            let form = offsets.get(row).map_or(Form::Naive, |&offset| Form::Zoned(offset));
            match ticks {
                NOT_A_TIME => Err(core::Error::Invalid(MISSING.to_owned())),
                _ => Time::whole(i128::from(ticks).saturating_mul(tick), form),
            }
        })
    }

    fn shifted(&self, by: &Bound<PyAny>) -> PyResult<Self> {
        let (py, by) = (by.py(), time::shift(by)?);
        Ok(Self(Arc::new(detached(py, || self.0.shifted(by))?)))
    }

    fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let list = PyList::empty(py);
        for (row, at) in self.0.at().iter().enumerate() {
            list.append(time::shown(py, at)?)?;
            if row.is_multiple_of(CHECK_EVERY) {
                py.check_signals()?;
            }
        }
        Ok(list)
    }
}
