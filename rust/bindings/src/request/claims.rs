//! Claims and ids on their way to and from Python, and the faults that name them.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyInt, PyString, PyTuple};
use tamrs_core::{Entry, Fault, Id};

use crate::gateway::to_python;
use crate::labels::{LabelIndex, describe};
use crate::time;

/// An error names so many bookings.
const NAMED: usize = 10;
/// The most tuples that an id may be nested in.
const DEEPEST: usize = 16;

/// Ids that are equal in Python are equal here, and stay so in another process.
pub fn read_id(id: &Bound<PyAny>) -> PyResult<Id> {
    if let Ok(number) = id.extract() {
        return Ok(Id::Number(number));
    }
    let mut bytes = Vec::new();
    encode(id, &mut bytes, 0).map(|()| Id::Other(bytes.into()))
}

/// Appends its sort, the length of its content and that content. A tuple's items follow it.
pub fn encode(id: &Bound<PyAny>, bytes: &mut Vec<u8>, depth: usize) -> PyResult<()> {
    let mut put = |sort: u8, content: &[u8]| {
        bytes.push(sort);
        bytes.extend((content.len() as u32).to_le_bytes().iter().chain(content));
    };
    let py = id.py();
    if let Ok(text) = id.cast::<PyString>() {
        put(b's', text.to_str()?.as_bytes());
    } else if let Ok(content) = id.cast::<PyBytes>() {
        put(b'b', content.as_bytes());
    } else if let Some(items) = id.cast::<PyTuple>().ok().filter(|_| depth < DEEPEST) {
        put(b't', &(items.len() as u32).to_le_bytes());
        items.iter().try_for_each(|item| encode(&item, bytes, depth + 1))?;
    } else if let Ok(number) = id.call_method0(intern!(py, "__index__")) {
        put(b'i', number.str()?.to_str()?.as_bytes());
    } else if id.is_instance(&py.import("uuid")?.getattr("UUID")?)? {
        put(b'u', id.getattr("bytes")?.extract()?);
    } else {
        return Err(PyTypeError::new_err(format!(
            "an id must be an integer, a string, bytes, a UUID or a tuple of those, not {}",
            describe(id)
        )));
    }
    Ok(())
}

fn shown_id<'py>(py: Python<'py>, id: &Id) -> PyResult<Bound<'py, PyAny>> {
    match id {
        Id::Number(number) => number.into_bound_py_any(py),
        Id::Other(bytes) => decode(py, &mut &**bytes, 0),
    }
}

/// Takes what [`encode`] appended from the front of `bytes`.
fn decode<'py>(py: Python<'py>, bytes: &mut &[u8], depth: usize) -> PyResult<Bound<'py, PyAny>> {
    let damaged = || PyValueError::new_err("a stored id is damaged");
    let number = |bytes: &[u8]| bytes.try_into().map(u32::from_le_bytes).map_err(|_| damaged());
    let head = bytes.split_off(..5).ok_or_else(damaged)?;
    let content = bytes.split_off(..number(&head[1..])? as usize).ok_or_else(damaged)?;
    match head[0] {
        b's' => String::from_utf8_lossy(content).into_bound_py_any(py),
        b'b' => Ok(PyBytes::new(py, content).into_any()),
        b'i' => py.get_type::<PyInt>().call1((content,)),
        b'u' => {
            let arguments = PyDict::new(py);
            arguments.set_item("bytes", content)?;
            py.import("uuid")?.getattr("UUID")?.call((), Some(&arguments))
        }
        b't' if depth < DEEPEST => {
            let items = (0..number(content)?).map(|_| decode(py, bytes, depth + 1));
            PyTuple::new(py, items.collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
        }
        _ => Err(damaged()),
    }
}

/// The fields of a `tamrs.Claim`.
pub fn shown<'py>(
    py: Python<'py>,
    entry: &Entry,
    labels: &LabelIndex,
) -> PyResult<Bound<'py, PyTuple>> {
    let id = entry.id.as_ref().map(|id| shown_id(py, id)).transpose()?;
    let (start, end) = (time::shown_if_any(py, entry.start)?, time::shown_if_any(py, entry.end)?);
    (id, labels.label(py, entry.vertex)?, entry.units, start, end, entry.weight).into_pyobject(py)
}

/// `subject` is the id or the resource that the call named, and `units` what it asked for.
pub fn worded(fault: Fault, subject: &Bound<PyAny>, units: u64, labels: &LabelIndex) -> PyErr {
    let name = describe(subject);
    PyValueError::new_err(match fault {
        Fault::Other(error) => return to_python(error),
        Fault::UnknownId => format!(
            "no open claim has the id {name}: it is unknown, or its request was refused, or it has \
             already ended, at its end= or by finish or cancel"
        ),
        Fault::NoRoom(free) => format!(
            "{name} has no room for this claim: it takes {units}, and {free} are free throughout its \
             span; check the claim, or add units with set_capacity"
        ),
        Fault::TooFewInUse(in_use) => format!(
            "cannot release {units} of {name}, which has {in_use} in use, beside any that come back \
             at their end=; to add units, call update(free=...)"
        ),
        Fault::Displaces(claims) => match displaced(subject.py(), &claims, labels) {
            Ok(message) => message,
            Err(error) => return error,
        },
    })
}

fn displaced(py: Python, claims: &[Entry], labels: &LabelIndex) -> PyResult<String> {
    let name = |claim: &Entry| -> PyResult<String> {
        Ok(match &claim.id {
            Some(id) => describe(&shown_id(py, id)?),
            None => format!("one with no id from {}", time::shown_if_any(py, claim.start)?),
        })
    };
    let mut names = claims.iter().take(NAMED).map(name).collect::<PyResult<Vec<_>>>()?.join(", ");
    if claims.len() > NAMED {
        names += &format!(" and {} more", claims.len() - NAMED);
    }
    Ok(format!(
        "{} would have too few units for its later bookings: {names}; cancel or amend some of them \
         first",
        describe(&labels.label(py, claims[0].vertex)?)
    ))
}
