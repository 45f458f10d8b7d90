//! Claims on their way to Python, and the errors that name them.

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyTuple;
use tamrs_core::{Entry, Fault};

use crate::gateway::to_python;
use crate::ids::shown_id;
use crate::labels::{LabelIndex, describe};
use crate::time;

/// The most bookings that an error names.
const MAX_NAMED: usize = 10;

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
pub fn error_of(fault: Fault, subject: &Bound<PyAny>, units: u64, labels: &LabelIndex) -> PyErr {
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
    let mut names =
        claims.iter().take(MAX_NAMED).map(name).collect::<PyResult<Vec<_>>>()?.join(", ");
    if claims.len() > MAX_NAMED {
        names += &format!(" and {} more", claims.len() - MAX_NAMED);
    }
    Ok(format!(
        "{} would have too few units for its later bookings: {names}; cancel or amend some of them \
         first",
        describe(&labels.label(py, claims[0].vertex)?)
    ))
}
