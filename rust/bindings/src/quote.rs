//! What a matcher would do with a request, in the user's labels. Its words are built when asked for.

use pyo3::prelude::*;
use pyo3::types::PyDict;
use tamrs_core::{self as core, NONE, Offer};

use crate::directory::Directory;
use crate::labels::describe;

/// A price below this share of the weight is shown as 0.
const NEGLIGIBLE_SHARE: f64 = 1e-4;

/// What `Matcher.match` would do with a request, at which prices and why.
#[pyclass(frozen, module = "tamrs")]
pub struct Quote {
    pub quote: core::Quote,
    pub directory: Py<Directory>,
}

#[pymethods]
impl Quote {
    /// The label of the resource that the request would get, or None if it would be refused.
    #[getter]
    fn resource<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.directory.get().labels().label(py, self.quote.choice.unwrap_or(NONE))
    }

    /// For each resource that the request can use, the least that it must be worth to get it.
    ///
    /// That is for all of its units and its whole span, in the money of the weights. A resource with
    /// no room has the price infinity, and a policy that has no prices asks 0.
    #[getter]
    fn prices<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (prices, labels) = (PyDict::new(py), self.directory.get().labels());
        for offer in &self.quote.offers {
            prices.set_item(labels.label(py, offer.vertex)?, offer.asked())?;
        }
        Ok(prices)
    }

    /// Why, in a sentence.
    #[getter]
    fn reason(&self, py: Python) -> PyResult<String> {
        let core::Quote { choice, is_retry, ref offers } = self.quote;
        let name =
            |u: u32| self.directory.get().labels().label(py, u).map(|label| describe(&label));
        let money = |x: f64| -> PyResult<String> {
            let form = if (1e4..1e15).contains(&x) { ",.0f" } else { ",.4g" };
            x.into_pyobject(py)?.call_method1("__format__", (form,))?.extract()
        };
        if is_retry {
            let answer =
                choice.map(name).transpose()?.map_or("was refused".into(), |u| format!("got {u}"));
            return Ok(format!("This id was decided before, and {answer}."));
        }
        let fitting = offers.iter().filter(|offer| offer.fits);
        let gain = |offer: &&Offer| offer.weight - offer.asked();
        let nearest = fitting.clone().max_by(|a, b| gain(a).total_cmp(&gain(b)));
        let Some(offer) = offers.iter().find(|offer| Some(offer.vertex) == choice).or(nearest)
        else {
            return Ok(match &offers[..] {
                [] => "It is refused, because no resource can serve it.".to_owned(),
                [only] => {
                    format!("It is refused, because {} has no room for it.", name(only.vertex)?)
                }
                _ => format!(
                    "It is refused, because none of its {} resources has room for it.",
                    offers.len()
                ),
            });
        };
        let is_negligible = offer.asked() < NEGLIGIBLE_SHARE * offer.weight;
        let price = money(if is_negligible { 0.0 } else { offer.asked() })?;
        let (u, weight) = (name(offer.vertex)?, money(offer.weight)?);
        let is_only = fitting.count() == 1;
        Ok(match (choice, offer.price) {
            (Some(_), _) if offer.is_waived => format!(
                "It gets {u} for the {weight} that it is worth, which is below the usual price, \
                 because the policy's plan or floor calls for it."
            ),
            (Some(_), Some(_)) => {
                format!("It gets {u}, where it is worth {weight} and the price is {price}.")
            }
            (Some(_), None) if is_only => {
                format!("It gets {u}, the only resource that has room for it.")
            }
            (Some(_), None) => {
                format!("It gets {u}, which the policy prefers among those with room.")
            }
            (None, Some(asked)) if asked >= offer.weight => format!(
                "It is refused, because later requests are expected to earn more: it is worth {weight} \
                 on {u}, where the price is {price}{}.",
                if is_only { "" } else { ", and no other resource comes closer" }
            ),
            (None, _) => {
                format!("It is refused, because the policy holds {u} back, though it has room.")
            }
        })
    }

    fn __str__(&self, py: Python) -> PyResult<String> {
        self.reason(py)
    }

    fn __repr__(&self, py: Python) -> PyResult<String> {
        Ok(format!("<Quote: {}>", self.reason(py)?))
    }
}
