//! The arguments of `match`, `quote`, `record` and `amend`, in the core's terms.

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyBool;
use tamrs_core::limits::{MAX_WEIGHT, MIN_WEIGHT};
use tamrs_core::{Amendment, Row, Span, Terms, Time, make_set};

use crate::directory::Directory;
use crate::ids::{encode, read_id};
use crate::labels::describe;
use crate::sizes::{is_mapping, read_size, read_sizes};
use crate::time;

/// An arrival with no more neighbours than this needs no allocation.
const SHORT_ROW: usize = 16;

type Argument<'a, 'py> = Option<&'a Bound<'py, PyAny>>;

#[derive(Clone, Copy, Default)]
pub struct Arguments<'a, 'py> {
    pub neighbors: Argument<'a, 'py>,
    pub kind: Argument<'a, 'py>,
    pub weight: Argument<'a, 'py>,
    pub at: Argument<'a, 'py>,
    pub start: Argument<'a, 'py>,
    pub end: Argument<'a, 'py>,
    pub units: Argument<'a, 'py>,
    pub id: Argument<'a, 'py>,
}

impl Arguments<'_, '_> {
    /// Hands the request to `decide`, with no terms if it is one unit for good and has no id.
    #[inline(always)]
    pub fn read<T>(
        self,
        py: Python,
        directory: &Directory,
        is_weighted: bool,
        decide: impl FnOnce(Row, Option<&Time>, Option<Terms>) -> PyResult<T>,
    ) -> PyResult<T> {
        let (at, labels) = (time::optional(self.at, "at")?, directory.labels());
        let (mut short, mut long, mut weights) = ([0; SHORT_ROW], Vec::new(), Vec::new());
        let place = || "the arrival".to_owned();
        let (row, sizes) = match (self.neighbors, self.kind) {
            (Some(edges), None) if is_weighted && (self.weight.is_none() || is_mapping(edges)?) => {
                labels
                    .read_weighted_row(edges, &mut long, &mut weights, place)
                    .map_err(|error| directory.hint_at_kind(edges, error))?;
                (Row { neighbors: &long, weights: &weights }, &[][..])
            }
            (Some(neighbors), None) => {
                let row = if let Some(len) = labels.read_short_row(neighbors, &mut short) {
                    &mut short[..len]
                } else {
                    labels
                        .read_row(neighbors, &mut long, place)
                        .map_err(|error| directory.hint_at_kind(neighbors, error))?;
                    &mut long
                };
                let len = make_set(row);
                (Row::from(&row[..len]), &[][..])
            }
            (None, Some(kind)) => directory.row_of(kind, is_weighted && self.weight.is_none())?,
            _ => {
                return Err(PyTypeError::new_err(
                    "match needs either the arrival's collection of offline labels, or its kind=",
                ));
            }
        };
        if sizes.is_empty() && self.units.is_none() && !row.neighbors.is_empty() {
            directory.check_default_size()?;
        }
        let more = [self.weight, self.start, self.end, self.units, self.id];
        if sizes.is_empty() && more.iter().all(Option::is_none) {
            return decide(row, at.as_ref(), None);
        }

        let weights = self.weight.map(|weight| multiplied(row, weight, is_weighted)).transpose()?;
        let row = weights
            .as_ref()
            .map_or(row, |weights| Row { neighbors: &row.neighbors[..weights.len()], weights });
        let mut own_sizes = Vec::new();
        if let Some(units) = self.units {
            read_sizes(py, units, row.neighbors, labels, &mut own_sizes, &|| "units".to_owned())?;
        }
        let units = if self.units.is_some() { &own_sizes } else { sizes };
        let units = &units[..units.len().min(row.neighbors.len())];
        self.with_terms(units, |terms| decide(row, at.as_ref(), Some(terms)))
    }

    /// Hands `enter` a claim on `resource` that was decided elsewhere, with its weight.
    pub fn read_record<T>(
        self,
        resource: &Bound<PyAny>,
        directory: &Directory,
        is_weighted: bool,
        enter: impl FnOnce((u32, f64), Option<&Time>, Terms) -> PyResult<T>,
    ) -> PyResult<T> {
        let (at, labels) = (time::optional(self.at, "at")?, directory.labels());
        let u = labels.index(resource).ok_or_else(|| labels.refusal(resource, "the claim"))?;
        let (mut weight, mut size) = (1.0, None);
        if let Some(kind) = self.kind {
            let (row, sizes) = directory.row_of(kind, is_weighted && self.weight.is_none())?;
            let edge = row.neighbors.binary_search(&u).map_err(|_| {
                PyValueError::new_err(format!(
                    "{} does not serve the kind {}; correct it, or leave out kind=",
                    describe(resource),
                    describe(kind)
                ))
            })?;
            (weight, size) = (row.weight(u), sizes.get(edge).copied());
        } else if is_weighted && self.weight.is_none() {
            return Err(PyValueError::new_err(
                "this matcher has weights, so the claim needs weight= or kind=",
            ));
        }
        if let Some(factor) = self.weight {
            weight = read_weight(weight, factor, is_weighted)?;
        }
        let mut sizes = vec![size.unwrap_or(1.0)];
        if let Some(units) = self.units {
            read_sizes(resource.py(), units, &[u], labels, &mut sizes, &|| "units".to_owned())?;
        } else if size.is_none() {
            directory.check_default_size()?;
        }
        self.with_terms(&sizes, |terms| enter((u, weight), at.as_ref(), terms))
    }

    pub fn read_amendment(self, is_weighted: bool) -> PyResult<Amendment> {
        let units = self.units.map(|units| read_size(units, &|| "units".to_owned())).transpose()?;
        Ok(Amendment {
            start: time::optional(self.start, "start")?,
            end: time::optional(self.end, "end")?,
            units: units.map(|units| units as u64),
            weight: self.weight.map(|weight| read_weight(1.0, weight, is_weighted)).transpose()?,
        })
    }

    #[inline(always)]
    fn with_terms<T>(self, units: &[f64], then: impl FnOnce(Terms) -> PyResult<T>) -> PyResult<T> {
        let (start, end) = (time::optional(self.start, "start")?, time::optional(self.end, "end")?);
        let span = Span { start: start.as_ref(), end: end.as_ref(), ..Span::default() };
        let (id, retry_key) = (self.id.map(read_id).transpose()?, self.retry_key(units)?);
        then(Terms { span, units, id: id.as_ref(), retry_key: &retry_key })
    }

    /// What a retry must repeat, for a request with a kind and an id: the kind, and its own weight
    /// and `sizes`.
    fn retry_key(self, sizes: &[f64]) -> PyResult<Vec<u8>> {
        let mut bytes = Vec::new();
        let Some(kind) = self.kind.filter(|_| self.id.is_some()) else { return Ok(bytes) };
        if encode(kind, &mut bytes, 0).is_err() {
            bytes = kind.repr()?.to_string().into_bytes();
        }
        let mut numbers = self.units.map_or(Vec::new(), |_| sizes.to_vec());
        numbers.dedup();
        numbers.push(self.weight.map_or(Ok(-1.0), |weight| weight.extract())?);
        bytes.extend(numbers.into_iter().flat_map(f64::to_le_bytes));
        Ok(bytes)
    }
}

/// The weights of `row`, or else ones, times `weight`. A weight of 0 leaves no edge.
fn multiplied(row: Row, weight: &Bound<PyAny>, is_weighted: bool) -> PyResult<Vec<f64>> {
    if !is_weighted {
        return Err(PyValueError::new_err(
            "weight= needs a matcher with weights; give its forecast weights, or with no \
             forecast pass weights=True",
        ));
    }
    let number = weight.extract::<f64>().ok().filter(|_| !weight.is_instance_of::<PyBool>());
    let factor = number.ok_or_else(|| {
        PyTypeError::new_err(format!("weight must be a number, not {}", describe(weight)))
    })?;
    let weights: Vec<f64> = row.edges().map(|(_, own)| own * factor).collect();
    let is_sound = |weight: &f64| (MIN_WEIGHT..=MAX_WEIGHT).contains(weight);
    if factor == 0.0 {
        Ok(Vec::new())
    } else if is_sound(&factor) && weights.iter().all(is_sound) {
        Ok(weights)
    } else {
        Err(PyValueError::new_err(format!(
            "weight is {}; each edge must weigh from {MIN_WEIGHT:e} to {MAX_WEIGHT:e}, or 0 for none",
            describe(weight)
        )))
    }
}

/// `own` times `factor`, which may be 0. Without weights, a claim's own weight of 1 may be passed.
fn read_weight(own: f64, factor: &Bound<PyAny>, is_weighted: bool) -> PyResult<f64> {
    let row = Row { neighbors: &[0], weights: &[own] };
    let is_one = factor.extract().is_ok_and(|factor: f64| factor == 1.0);
    Ok(multiplied(row, factor, is_weighted || is_one)?.first().copied().unwrap_or(0.0))
}
