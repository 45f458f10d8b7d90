//! The id of a claim, from a Python value to bytes and back.

use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict, PyInt, PyString, PyTuple};
use tamrs_core::Id;

use crate::labels::describe;

/// The most tuples that an id may be nested in.
const MAX_NESTING: usize = 16;

/// Ids that are equal in Python are equal here, and stay so in another process.
pub fn read_id(id: &Bound<PyAny>) -> PyResult<Id> {
    if let Ok(number) = id.extract() {
        return Ok(Id::Number(number));
    }
    let mut bytes = Vec::new();
    encode(id, &mut bytes, 0).map(|()| Id::Other(bytes.into()))
}

/// Appends a tag for its type, the length of its content and that content. A tuple's items follow it.
pub fn encode(id: &Bound<PyAny>, bytes: &mut Vec<u8>, depth: usize) -> PyResult<()> {
    let mut put = |tag: u8, content: &[u8]| {
        bytes.push(tag);
        bytes.extend((content.len() as u32).to_le_bytes().iter().chain(content));
    };
    let py = id.py();
    if let Ok(text) = id.cast::<PyString>() {
        put(b's', text.to_str()?.as_bytes());
    } else if let Ok(content) = id.cast::<PyBytes>() {
        put(b'b', content.as_bytes());
    } else if let Some(items) = id.cast::<PyTuple>().ok().filter(|_| depth < MAX_NESTING) {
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

pub fn shown_id<'py>(py: Python<'py>, id: &Id) -> PyResult<Bound<'py, PyAny>> {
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
        b't' if depth < MAX_NESTING => {
            let items = (0..number(content)?).map(|_| decode(py, bytes, depth + 1));
            PyTuple::new(py, items.collect::<PyResult<Vec<_>>>()?).map(Bound::into_any)
        }
        _ => Err(damaged()),
    }
}
