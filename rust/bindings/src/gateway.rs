//! The one way into long Rust work, and the one mapping of its errors.

use std::cell::Cell;
use std::time::{Duration, Instant};

use pyo3::exceptions::{PyMemoryError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tamrs_core::{Error, Result, interrupt};

/// Taking the GIL back can mean a wait, so signals are checked no more often than this.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);

/// Runs `work` without the GIL. Ctrl-C ends it with `KeyboardInterrupt`.
pub fn detached<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let result = py.detach(|| {
        let checked = Cell::new(Instant::now());
        let hook = move || {
            if checked.get().elapsed() < SIGNAL_INTERVAL {
                return Ok(());
            }
            let signalled = attached(|py| py.check_signals());
            checked.set(Instant::now());
            signalled
        };
        interrupt::watching(hook, work)
    });
    result.map_err(to_python)
}

/// As [`detached`]. If the work knows what share of it is done, it tells `progress` now and then.
pub fn followed<T: Send>(
    py: Python,
    progress: Option<Py<PyAny>>,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let Some(progress) = progress else { return detached(py, work) };
    let listener = move |share: f64| attached(|py| progress.call1(py, (share,)).map(drop));
    detached(py, || interrupt::following(listener, work))
}

/// Calls back into Python from such work. An exception comes out of [`detached`] unchanged.
pub fn attached<T>(call: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
    Python::attach(call).map_err(|error| Error::External(Box::new(error)))
}

pub fn to_python(error: Error) -> PyErr {
    match error {
        Error::Invalid(message) => PyValueError::new_err(message),
        Error::OutOfMemory { .. } => PyMemoryError::new_err(error.to_string()),
        Error::Reentered | Error::Forked => PyRuntimeError::new_err(error.to_string()),
        Error::External(error) => match error.downcast::<PyErr>() {
            Ok(error) => *error,
            Err(error) => PyRuntimeError::new_err(error.to_string()),
        },
    }
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> PyResult<T> {
    serde_json::from_str(text)
        .map_err(|error| PyValueError::new_err(format!("bad parameters: {error}")))
}

pub fn to_json(value: &impl serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| PyRuntimeError::new_err(error.to_string()))
}
