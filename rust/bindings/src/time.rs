//! One time, or one shift, from Python's value and back.

use std::fmt::Display;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyType};
use pyo3::{IntoPyObjectExt, intern};
use tamrs_core::{Form, Shift, Time};

use crate::labels::describe;

const MICROSECOND: i128 = 1_000;
const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;
/// Of 1 January 1970.
const FIRST_ORDINAL: i128 = 719_163;
/// NumPy's NaT.
pub const NOT_A_TIME: i64 = i64::MIN;
pub const MISSING: &str = "a time cannot be missing";

/// A class of another module, imported once.
macro_rules! class {
    ($py:expr, $module:literal, $name:literal) => {{
        static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        CLASS.import($py, $module, $name)?
    }};
}

/// A time, or why a value of the right type is none.
type Checked = Result<Time, String>;

#[inline]
pub fn optional(value: Option<&Bound<PyAny>>, name: &str) -> PyResult<Option<Time>> {
    value.map(|value| read(value, name)).transpose()
}

/// `name` is what the user calls the value.
pub fn read(value: &Bound<PyAny>, name: impl Display) -> PyResult<Time> {
    let time = match number(value)? {
        None => datetime(value)?,
        number => number,
    };
    match time {
        Some(time) => time.map_err(|fault| refusal(name, value, &fault)),
        None if value.is_none() => Err(refusal(name, value, MISSING)),
        None => Err(PyTypeError::new_err(format!(
            "{name} must be an int, a float or a datetime, not {}",
            describe(value)
        ))),
    }
}

/// None, a NaN, a NaT or pandas' NA.
pub fn is_missing(value: &Bound<PyAny>) -> PyResult<bool> {
    if value.is_none() || value.is_exact_instance_of::<PyInt>() {
        return Ok(value.is_none());
    }
    value.ne(value).or_else(|_| value.get_type().name().map(|name| name == "NAType"))
}

pub fn refusal(name: impl Display, value: &Bound<PyAny>, fault: &str) -> PyErr {
    PyValueError::new_err(format!("{name} is {}; {fault}", describe(value)))
}

pub fn shift(by: &Bound<PyAny>) -> PyResult<Shift> {
    let py = by.py();
    if let Some(number) = number(by)? {
        return number.map(Shift::Number).map_err(|fault| refusal("by", by, &fault));
    }
    if by.is_instance(class!(py, "datetime", "timedelta"))? {
        return Ok(Shift::Nanoseconds(duration(by)? + extra_nanoseconds(by, "nanoseconds")?));
    }
    if by.is_instance(class!(py, "numpy", "timedelta64"))? {
        let (ticks, tick) = ticks(by, "by")?;
        return match ticks.extract()? {
            NOT_A_TIME => Err(refusal("by", by, "a shift cannot be missing")),
            ticks => Ok(Shift::Nanoseconds(i128::from(ticks).saturating_mul(tick))),
        };
    }
    Err(PyTypeError::new_err(format!("by must be a number or a timedelta, not {}", describe(by))))
}

fn number(value: &Bound<PyAny>) -> PyResult<Option<Checked>> {
    let py = value.py();
    let is_real = if value.is_instance_of::<PyFloat>() {
        true
    } else if value.is_instance_of::<PyInt>() && !value.is_instance_of::<PyBool>() {
        false
    } else if !value.get_type().is_subclass(class!(py, "numpy", "number"))?
        || value.is_instance(class!(py, "numpy", "timedelta64"))?
        || value.is_instance(class!(py, "numpy", "complexfloating"))?
    {
        return Ok(None);
    } else {
        value.is_instance(class!(py, "numpy", "floating"))?
    };
    let time = if is_real {
        Time::real(value.extract()?)
    } else {
        // One that does not fit is past the limit too.
        let wide = |_| value.call_method0("__index__").and_then(|whole| whole.extract());
        let whole = value.extract::<i64>().map(i128::from).or_else(wide).unwrap_or(i128::MAX);
        Time::whole(whole, Form::Integer)
    };
    Ok(Some(time.map_err(|error| error.to_string())))
}

fn datetime(value: &Bound<PyAny>) -> PyResult<Option<Checked>> {
    let py = value.py();
    let plain = class!(py, "datetime", "datetime");
    let (nanoseconds, form) = if value.is_exact_instance(plain) {
        calendar_time(value)?
    } else if value.is_instance(plain)? {
        // pandas' NaT is a datetime that is not equal to itself.
        if value.ne(value)? {
            return Ok(Some(Err(MISSING.to_owned())));
        }
        match value.getattr(intern!(py, "year"))?.extract()? {
            1..=9999_i64 => {
                let (nanoseconds, form) = calendar_time(value)?;
                (nanoseconds + extra_nanoseconds(value, "nanosecond")?, form)
            }
            _ => (i128::MAX, Form::Naive),
        }
    } else if value.is_instance(class!(py, "datetime", "date"))? {
        (midnight(value)?, Form::Naive)
    } else if value.is_instance(class!(py, "numpy", "datetime64"))? {
        let (ticks, tick) = ticks(value, "a time")?;
        match ticks.extract()? {
            NOT_A_TIME => return Ok(Some(Err(MISSING.to_owned()))),
            ticks => (i128::from(ticks).saturating_mul(tick), Form::Naive),
        }
    } else {
        return Ok(None);
    };
    Ok(Some(Time::whole(nanoseconds, form).map_err(|error| error.to_string())))
}

fn integer(value: PyResult<Bound<PyAny>>) -> PyResult<i128> {
    value?.extract::<i64>().map(i128::from)
}

fn midnight(date: &Bound<PyAny>) -> PyResult<i128> {
    Ok((integer(date.call_method0(intern!(date.py(), "toordinal")))? - FIRST_ORDINAL) * DAY)
}

/// The stable ABI has no access to a datetime's fields but by name.
fn calendar_time(value: &Bound<PyAny>) -> PyResult<(i128, Form)> {
    let py = value.py();
    let field = |name| integer(value.getattr(name));
    let minutes = 60 * field(intern!(py, "hour"))? + field(intern!(py, "minute"))?;
    let seconds = 60 * minutes + field(intern!(py, "second"))?;
    let local =
        midnight(value)? + seconds * SECOND + field(intern!(py, "microsecond"))? * MICROSECOND;
    let offset = value.call_method0(intern!(py, "utcoffset"))?;
    if offset.is_none() {
        return Ok((local, Form::Naive));
    }
    let offset = duration(&offset)?;
    Ok((local - offset, Form::Zoned((offset / SECOND) as i32)))
}

fn duration(delta: &Bound<PyAny>) -> PyResult<i128> {
    let (py, field) = (delta.py(), |name| integer(delta.getattr(name)));
    Ok(field(intern!(py, "days"))? * DAY
        + field(intern!(py, "seconds"))? * SECOND
        + field(intern!(py, "microseconds"))? * MICROSECOND)
}

/// What pandas keeps beyond the microseconds of the standard library.
fn extra_nanoseconds(value: &Bound<PyAny>, name: &str) -> PyResult<i128> {
    value.getattr_opt(name)?.map_or(Ok(0), |extra| integer(Ok(extra)))
}

/// NumPy's dates or durations, one or an array, as 64-bit counts and the nanoseconds in each.
pub fn ticks<'py>(value: &Bound<'py, PyAny>, name: &str) -> PyResult<(Bound<'py, PyAny>, i128)> {
    static DATETIME_DATA: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = value.py();
    let dtype = value.getattr(intern!(py, "dtype"))?;
    let (unit, step): (String, i64) =
        DATETIME_DATA.import(py, "numpy", "datetime_data")?.call1((&dtype,))?.extract()?;
    let is_date = || dtype.getattr("kind")?.eq("M");
    let tick = match unit.as_str() {
        "ns" => 1,
        "us" => MICROSECOND,
        "ms" => 1_000 * MICROSECOND,
        "s" => SECOND,
        "m" => 60 * SECOND,
        "h" => 3_600 * SECOND,
        "D" => DAY,
        "W" => 7 * DAY,
        "M" | "Y" | "generic" if is_date()? => {
            return ticks(&value.call_method1("astype", ("M8[D]",))?, name);
        }
        _ => {
            return Err(PyValueError::new_err(format!(
                "{name} has the type {dtype}; use a unit from weeks to nanoseconds"
            )));
        }
    };
    let counts = value.call_method1(intern!(py, "astype"), (numpy::dtype::<i64>(py),))?;
    Ok((counts, tick * i128::from(step)))
}

/// An int, a float or a datetime. Nanoseconds need NumPy's type, or with a zone that of pandas.
pub fn shown<'py>(py: Python<'py>, time: &Time) -> PyResult<Bound<'py, PyAny>> {
    let offset = match time.form() {
        Form::Real => return time.to_real().into_bound_py_any(py),
        Form::Integer => return time.to_whole().into_bound_py_any(py),
        Form::Naive => None,
        Form::Zoned(offset) => Some(offset),
    };
    let (delta, whole) = (class!(py, "datetime", "timedelta"), time.to_whole());
    let zone = class!(py, "datetime", "timezone");
    let zone = offset.map(|offset| zone.call1((delta.call1((0, offset))?,))).transpose()?;
    if let Some(stamp) = i64::try_from(whole).ok().filter(|stamp| stamp % 1_000 != 0) {
        let Some(zone) = &zone else {
            return class!(py, "numpy", "datetime64").call1((stamp, "ns"));
        };
        let modules = py.import("sys")?.getattr("modules")?.cast_into::<PyDict>()?;
        if let Some(pandas) = modules.get_item("pandas")?.filter(|pandas| !pandas.is_none()) {
            let in_utc = pandas
                .call_method1("Timestamp", (stamp,))?
                .call_method1("tz_localize", ("UTC",))?;
            return in_utc.call_method1("tz_convert", (zone,));
        }
    }
    let local = (whole + i128::from(offset.unwrap_or(0)) * SECOND).div_euclid(MICROSECOND);
    let epoch = class!(py, "datetime", "datetime").call1((1970, 1, 1, 0, 0, 0, 0, zone))?;
    epoch.add(delta.call1((0, 0, local as i64))?)
}

/// As [`shown`], or else None.
pub fn shown_if_any(py: Python, time: Option<Time>) -> PyResult<Bound<PyAny>> {
    time.map(|time| shown(py, &time)).transpose()?.into_bound_py_any(py)
}
