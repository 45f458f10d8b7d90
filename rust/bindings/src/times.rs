//! The times of many requests, from lists or arrays and back.

use std::sync::Arc;

use numpy::{Element, PyReadonlyArray1};
use pyo3::prelude::*;
use pyo3::types::PyList;
use tamrs_core::limits::room_for;
use tamrs_core::{self as core, Column, Form, Time};

use crate::gateway::{detached, to_python};
use crate::time::{self, MISSING, NOT_A_TIME};

/// Signals are checked once for this many Python values.
const CHECK_EVERY: usize = 1 << 14;

#[pyclass(frozen, module = "tamrs._core")]
pub struct Times(pub Arc<core::Times>);

/// A list, or a contiguous array of float64, int64 or datetime64. With offsets, the datetimes are
/// in UTC, and each was written in a zone that many seconds east.
#[derive(FromPyObject)]
pub struct Given<'py>(Bound<'py, PyAny>, Option<PyReadonlyArray1<'py, i32>>);

impl Given<'_> {
    fn read(&self, name: &str) -> PyResult<Column> {
        let Self(given, offsets) = self;
        if let Ok(values) = given.cast::<PyList>() {
            return collect(given.py(), values.len(), |row| {
                let (value, name) = (values.get_item(row)?, format_args!("{name}[{row}]"));
                (!time::is_missing(&value)?).then(|| time::read(&value, name)).transpose()
            });
        }
        if let Ok(reals) = given.extract() {
            return self
                .items(name, reals, |_, real: f64| (!real.is_nan()).then(|| Time::real(real)));
        }
        if let Ok(integers) = given.extract::<PyReadonlyArray1<i64>>() {
            return self.items(name, integers, |_, n| Some(Time::whole(n.into(), Form::Integer)));
        }
        let (ticks, tick) = time::ticks(given, name)?;
        let offsets = offsets.as_ref().map_or(Ok(&[][..]), |offsets| offsets.as_slice())?;
        self.items(name, ticks.extract()?, |row, ticks: i64| {
            let form = offsets.get(row).map_or(Form::Naive, |&offset| Form::Zoned(offset));
            (ticks != NOT_A_TIME).then(|| Time::whole(i128::from(ticks).saturating_mul(tick), form))
        })
    }

    fn items<T: Element + Copy>(
        &self,
        name: &str,
        items: PyReadonlyArray1<T>,
        read: impl Fn(usize, T) -> Option<core::Result<Time>>,
    ) -> PyResult<Column> {
        let items = items.as_slice()?;
        collect(self.0.py(), items.len(), |row| {
            let refused = |fault: core::Error| Err(self.refusal(name, row, &fault.to_string())?);
            read(row, items[row]).transpose().or_else(refused)
        })
    }

    fn refusal(&self, name: &str, row: usize, fault: &str) -> PyResult<PyErr> {
        Ok(time::refusal(format!("{name}[{row}]"), &self.0.get_item(row)?, fault))
    }
}

fn collect(
    py: Python,
    len: usize,
    mut read: impl FnMut(usize) -> PyResult<Option<Time>>,
) -> PyResult<Column> {
    room_for((size_of::<Time>() * len) as u64).map_err(to_python)?;
    let mut column = Vec::with_capacity(len);
    for row in 0..len {
        column.push(read(row)?);
        if row.is_multiple_of(CHECK_EVERY) {
            py.check_signals()?;
        }
    }
    Ok(column)
}

#[pymethods]
impl Times {
    /// `spans` are the starts, the ends and the cancellations.
    #[new]
    fn new(
        py: Python,
        at: Given,
        spans: [Option<Given>; 3],
        ends_are_known: bool,
    ) -> PyResult<Self> {
        let column = at.read("at")?;
        if let Some(row) = column.iter().position(Option::is_none) {
            let value = at.0.get_item(row)?;
            return Err(time::read(&value, format_args!("at[{row}]"))
                .err()
                .unwrap_or(at.refusal("at", row, MISSING)?));
        }
        let [start, end, cancelled] = std::array::from_fn(|i| {
            spans[i].as_ref().map(|given| given.read(core::Times::COLUMNS[i])).transpose()
        });
        let (at, spans) =
            (column.into_iter().map(Option::unwrap).collect(), [start?, end?, cancelled?]);
        let times = detached(py, || core::Times::new(at)?.with_spans(spans, ends_are_known))?;
        Ok(Self(Arc::new(times)))
    }

    fn shifted(&self, by: &Bound<PyAny>) -> PyResult<Self> {
        let (py, by) = (by.py(), time::shift(by)?);
        Ok(Self(Arc::new(detached(py, || self.0.shifted(by))?)))
    }

    #[getter]
    fn has_spans(&self) -> bool {
        self.0.has_spans()
    }

    /// Whether a datetime without a zone is finer than Python's own type can hold.
    #[getter]
    fn has_bare_nanoseconds(&self) -> bool {
        let is_fine = |time: &Time| time.form() == Form::Naive && time.to_whole() % 1_000 != 0;
        let spans = self.0.spans();
        self.0.at().iter().chain(spans.iter().flat_map(|own| own.iter().flatten())).any(is_fine)
    }

    #[getter]
    fn ends_are_known(&self) -> bool {
        self.0.ends_are_known()
    }

    /// The column "at", "start", "end" or "cancelled". One in which no request has a time is empty.
    fn to_list<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyList>> {
        let list = PyList::empty(py);
        let add = |time: Option<&Time>| {
            list.append(time.map(|time| time::shown(py, time)).transpose()?)?;
            if list.len().is_multiple_of(CHECK_EVERY) { py.check_signals() } else { Ok(()) }
        };
        match core::Times::COLUMNS.iter().position(|&own| own == name) {
            Some(i) => self.0.spans()[i].iter().map(Option::as_ref).try_for_each(add),
            None => self.0.at().iter().map(Some).try_for_each(add),
        }?;
        Ok(list)
    }
}
