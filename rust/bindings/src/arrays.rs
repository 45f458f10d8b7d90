//! Copies NumPy arrays into Rust, so that no other thread can change them under an algorithm.

use numpy::{Element, PyArray1, PyReadonlyArray1};
use pyo3::prelude::*;
use tamrs_core::limits::room_for;
use tamrs_core::{Error, Lists, Result, interrupt};

use crate::gateway::detached;

pub type Array<'py, T> = Bound<'py, PyArray1<T>>;

/// A contiguous array of indices, in one of the widths that SciPy and this package use.
#[derive(FromPyObject)]
pub enum Indices<'py> {
    Narrow(PyReadonlyArray1<'py, i32>),
    Unsigned(PyReadonlyArray1<'py, u32>),
    Wide(PyReadonlyArray1<'py, i64>),
}

impl Indices<'_> {
    /// Checks that each is in `0..bound`. `name` is what the user calls the array.
    pub fn below(&self, py: Python, bound: u64, name: &str) -> PyResult<Vec<u32>> {
        match self {
            Self::Narrow(array) => checked(py, array.as_slice()?, bound, name),
            Self::Unsigned(array) => checked(py, array.as_slice()?, bound, name),
            Self::Wide(array) => checked(py, array.as_slice()?, bound, name),
        }
    }

    /// See [`Lists::offsets_if_sorted`]. It reads each index once, and so needs no copy.
    pub fn offsets_if_sorted(&self, py: Python, len: usize) -> PyResult<Option<Vec<u32>>> {
        match self {
            Self::Narrow(array) => offsets(py, len, array.as_slice()?),
            Self::Unsigned(array) => offsets(py, len, array.as_slice()?),
            Self::Wide(array) => offsets(py, len, array.as_slice()?),
        }
    }
}

fn offsets<T: Copy + Into<i64> + Sync>(
    py: Python,
    len: usize,
    keys: &[T],
) -> PyResult<Option<Vec<u32>>> {
    detached(py, || Lists::offsets_if_sorted(len, keys))
}

fn checked<T: Copy + Into<i64> + Sync>(
    py: Python,
    values: &[T],
    bound: u64,
    name: &str,
) -> PyResult<Vec<u32>> {
    const BLOCK: usize = 1 << 16;
    let bound = bound.min(u32::MAX.into()) as u32;
    // Anything that does not fit in 32 bits becomes a value that no bound allows.
    let narrow = |&value: &T| u32::try_from(value.into()).unwrap_or(u32::MAX);
    detached(py, || -> Result<_> {
        room_for(4 * values.len() as u64)?;
        let mut ids = Vec::with_capacity(values.len());
        for block in values.chunks(BLOCK) {
            let start = ids.len();
            ids.extend(block.iter().map(narrow));
            if ids[start..].iter().fold(false, |any, &id| any | (id >= bound)) {
                let at = ids.iter().take_while(|&&id| id < bound).count();
                let value: i64 = values[at].into();
                return Err(Error::Invalid(format!(
                    "{name}[{at}] is {value}, which is out of range: it must be at least 0 and below {bound}"
                )));
            }
            interrupt::check()?;
        }
        Ok(ids)
    })
}

pub fn copied<T: Element + Copy>(array: &PyReadonlyArray1<T>) -> PyResult<Vec<T>> {
    copy_of(array.as_slice()?).map_err(crate::gateway::to_python)
}

pub fn copy_of<T: Copy>(values: &[T]) -> Result<Vec<T>> {
    room_for(size_of_val(values) as u64)?;
    Ok(values.to_vec())
}
