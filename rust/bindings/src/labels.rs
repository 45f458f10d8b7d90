//! Turns offline labels into indices and back, without a Python call for each.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{
    PyBool, PyByteArray, PyBytes, PyDict, PyFrozenSet, PyInt, PyList, PyRange, PySet, PyString,
    PyTuple,
};
use tamrs_core::limits::{MAX_VERTICES, at_most, grow, room_for};
use tamrs_core::{NONE, Row, Rows, make_weighted_set};

use crate::gateway::to_python;

/// Labels read between pauses for other threads and for Ctrl-C.
const PAUSE_EVERY: usize = 1 << 18;
const REMEMBERED_ROWS: usize = 1 << 14;

#[pyclass(frozen, module = "tamrs._core")]
pub struct LabelIndex {
    len: u32,
    /// The labels and their positions, unless the labels are `0..len`.
    named: Option<(Py<PyTuple>, Py<PyDict>)>,
    /// Turns a mapping or a library's column into the labels that it names.
    unpack: Py<PyAny>,
}

#[pymethods]
impl LabelIndex {
    #[new]
    fn new(len: u32, named: Option<(Py<PyTuple>, Py<PyDict>)>, unpack: Py<PyAny>) -> Self {
        Self { len, named, unpack }
    }
}

impl LabelIndex {
    #[inline]
    pub fn label<'py>(&self, py: Python<'py>, index: u32) -> PyResult<Bound<'py, PyAny>> {
        match &self.named {
            _ if index == NONE => Ok(py.None().into_bound(py)),
            Some((labels, _)) => labels.bind(py).get_item(index as usize),
            None => Ok(PyInt::new(py, index).into_any()),
        }
    }

    pub fn labels<'py>(&self, py: Python<'py>, indices: &[u32]) -> PyResult<Bound<'py, PyList>> {
        room_for(48 * indices.len() as u64).map_err(to_python)?;
        let list = PyList::empty(py);
        indices.iter().try_for_each(|&index| list.append(self.label(py, index)?))?;
        Ok(list)
    }

    /// Reads a tuple or list of known labels that fits in `indices`, and returns its length.
    #[inline(always)]
    pub fn read_short_row(&self, row: &Bound<PyAny>, indices: &mut [u32]) -> Option<usize> {
        if let Ok(tuple) = row.cast_exact::<PyTuple>() {
            let labels = tuple.iter_borrowed();
            let indices = indices.get_mut(..labels.len())?;
            for (index, label) in indices.iter_mut().zip(labels) {
                *index = self.index(&label)?;
            }
            return Some(indices.len());
        }
        let list = row.cast_exact::<PyList>().ok()?;
        let indices = indices.get_mut(..list.len())?;
        for (i, index) in indices.iter_mut().enumerate() {
            *index = self.index(&list.get_item(i).ok()?)?;
        }
        Some(indices.len())
    }

    /// Appends the index of each label in `row`. `place` names the row in a message.
    #[inline]
    pub fn read_row(
        &self,
        row: &Bound<PyAny>,
        indices: &mut Vec<u32>,
        place: impl Fn() -> String,
    ) -> PyResult<()> {
        let mut add = |label: &Bound<PyAny>| {
            let index = self.index(label).ok_or_else(|| self.refusal(label, &place()))?;
            grow(indices, 1).map_err(to_python)?;
            indices.push(index);
            if indices.len().is_multiple_of(PAUSE_EVERY) { pause(row.py()) } else { Ok(()) }
        };
        if let Ok(tuple) = row.cast_exact::<PyTuple>() {
            return tuple.iter_borrowed().try_for_each(|label| add(&label));
        }
        if let Ok(list) = row.cast_exact::<PyList>() {
            return list.iter().try_for_each(|label| add(&label));
        }
        let is_text = row.is_instance_of::<PyString>()
            || row.is_instance_of::<PyBytes>()
            || row.is_instance_of::<PyByteArray>();
        let Some(mut labels) = row.try_iter().ok().filter(|_| !is_text) else {
            return Err(PyTypeError::new_err(format!(
                "{} is {}, not a collection of offline labels; put a single label in a list",
                place(),
                describe(row)
            )));
        };
        let is_plain = labels.is(row)
            || row.is_instance_of::<PySet>()
            || row.is_instance_of::<PyFrozenSet>()
            || row.is_instance_of::<PyRange>();
        if !is_plain {
            labels = self.unpack.bind(row.py()).call1((row,))?.try_iter()?;
        }
        labels.try_for_each(|label| add(&label?))
    }

    /// Makes `indices` and `weights` the sorted edges of a mapping from label to weight, or of its
    /// items.
    pub fn read_weighted_row(
        &self,
        row: &Bound<PyAny>,
        indices: &mut Vec<u32>,
        weights: &mut Vec<f64>,
        place: impl Fn() -> String,
    ) -> PyResult<()> {
        indices.clear();
        weights.clear();
        let fault = |label: &Bound<PyAny>, what: &str| {
            PyValueError::new_err(format!("{} gives {} {what}", place(), describe(label)))
        };
        let mut add = |(label, weight): (Bound<PyAny>, Bound<PyAny>)| {
            let index = self.index(&label).ok_or_else(|| self.refusal(&label, &place()))?;
            let weight = weight.extract().map_err(|_| {
                let what =
                    format!("the weight {}, which is not a finite number", describe(&weight));
                fault(&label, &what)
            })?;
            grow(indices, 1).and_then(|()| grow(weights, 1)).map_err(to_python)?;
            indices.push(index);
            weights.push(weight);
            if indices.len().is_multiple_of(PAUSE_EVERY) { pause(row.py()) } else { Ok(()) }
        };
        if let Ok(dict) = row.cast_exact::<PyDict>() {
            // Reading a weight may run code that changes the dict, which iteration would not bear.
            dict.copy()?.iter().try_for_each(&mut add)?;
        } else {
            let no_mapping = || {
                let (place, row) = (place(), describe(row));
                PyTypeError::new_err(format!(
                    "{place} is {row}, which has no weights; pass a mapping from label to weight"
                ))
            };
            let items = if row.hasattr("items")? { &row.call_method0("items")? } else { row };
            for item in items.try_iter().map_err(|_| no_mapping())? {
                add(item?.extract().map_err(|_: PyErr| no_mapping())?)?;
            }
        }
        let len = make_weighted_set(indices, weights)
            .or_else(|(u, what)| Err::<_, PyErr>(fault(&self.label(row.py(), u)?, &what)))?;
        indices.truncate(len);
        weights.truncate(len);
        Ok(())
    }

    /// The rows read, and the number of the row for each item of `rows`. An object that comes
    /// again is read once, so few types with many arrivals cost no more than the arrivals.
    pub fn read_rows(
        &self,
        rows: &Bound<PyAny>,
        place: &Bound<PyAny>,
        is_weighted: bool,
    ) -> PyResult<(Rows, Vec<u32>)> {
        // A generator might refill one list, so only a list's lists are trusted not to change.
        let is_static = rows.is_exact_instance_of::<PyList>();
        let slots =
            rows.len().unwrap_or(REMEMBERED_ROWS).clamp(1, REMEMBERED_ROWS).next_power_of_two();
        let mut remembered: Vec<Option<(Bound<PyAny>, u32)>> = vec![None; slots];
        let (mut lists, mut row_of, mut indices) =
            (Rows::empty(is_weighted), Vec::new(), Vec::new());
        let (mut weights, mut work) = (Vec::new(), 0);
        for (i, row) in rows.try_iter()?.enumerate() {
            let row = row?;
            let hash = (row.as_ptr() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
            let slot = &mut remembered[hash as usize & (slots - 1)];
            let number = match slot {
                Some((known, number)) if known.is(&row) => *number,
                _ => {
                    let place =
                        || place.call1((i,)).map_or_else(|_| format!("row {i}"), |p| p.to_string());
                    if is_weighted {
                        self.read_weighted_row(&row, &mut indices, &mut weights, place)?;
                    } else {
                        indices.clear();
                        self.read_row(&row, &mut indices, place)?;
                    }
                    lists
                        .push(Row { neighbors: &indices, weights: &weights })
                        .map_err(to_python)?;
                    work += indices.len();
                    let number = lists.len() as u32 - 1;
                    if row.is_exact_instance_of::<PyTuple>()
                        || row.is_exact_instance_of::<PyFrozenSet>()
                        || (is_static && row.is_exact_instance_of::<PyList>())
                        || (is_static && is_weighted && row.is_exact_instance_of::<PyDict>())
                    {
                        *slot = Some((row, number));
                    }
                    number
                }
            };
            grow(&mut row_of, 1).map_err(to_python)?;
            row_of.push(number);
            work += 1;
            if work >= PAUSE_EVERY {
                work = 0;
                at_most(i as u64, MAX_VERTICES, "online vertices").map_err(to_python)?;
                pause(rows.py())?;
            }
        }
        Ok((lists, row_of))
    }

    #[inline(always)]
    pub fn index(&self, label: &Bound<PyAny>) -> Option<u32> {
        // A row of booleans is a mask, and would be misread as the labels 0 and 1.
        let is_flag = |label: &Bound<PyAny>| label.is_exact_instance_of::<PyBool>();
        let index: i64 = match &self.named {
            Some((labels, positions)) => {
                let index = positions.bind(label.py()).get_item(label).ok()??.extract().ok()?;
                let known = || labels.bind(label.py()).get_item(index as usize);
                (!is_flag(label) || is_flag(&known().ok()?)).then_some(index)?
            }
            None if is_flag(label) => return None,
            None => label.extract().ok()?,
        };
        u32::try_from(index).ok().filter(|&index| index < self.len)
    }

    #[cold]
    pub fn refusal(&self, label: &Bound<PyAny>, place: &str) -> PyErr {
        let shown = describe(label);
        if label.hash().is_err() {
            return PyTypeError::new_err(format!(
                "{place} holds {shown}, which cannot be a label: it is not hashable"
            ));
        }
        let known = self.examples(label.py());
        PyValueError::new_err(format!(
            "{place} names {shown}, which is not an offline label ({known}); correct it, or add it to offline="
        ))
    }

    pub fn examples(&self, py: Python) -> String {
        match (&self.named, self.label(py, 0)) {
            _ if self.len == 0 => "there are none".to_owned(),
            (Some(_), Ok(first)) => format!("they are like {}", describe(&first)),
            _ => format!("they are the integers from 0 to {}", self.len - 1),
        }
    }
}

fn pause(py: Python) -> PyResult<()> {
    py.detach(|| ());
    py.check_signals()
}

pub fn describe(value: &Bound<PyAny>) -> String {
    let text = value.repr().map_or_else(|_| "an object".to_owned(), |text| text.to_string());
    text.chars().take(60).collect()
}
