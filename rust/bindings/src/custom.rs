//! Policies written in Python, behind the same trait as ours.

use std::sync::Arc;

use pyo3::prelude::*;
use tamrs_core::policy::{Arrival, News, Notice, Policy, Spec, hedged};
use tamrs_core::{Change, Error, Record, Result, Supply, interrupt};

use crate::gateway::{attached, from_json};

/// A built-in policy as JSON, the arguments of `Hedged`, or a function from a seed to a `Driver`
/// of `policies/custom.py`.
pub fn spec(policy: &Bound<PyAny>) -> PyResult<Spec> {
    if let Ok(json) = policy.extract::<String>() {
        return from_json(&json);
    }
    if let Ok((inner, floor, baseline)) = policy.extract::<(Bound<PyAny>, f64, Bound<PyAny>)>() {
        let (policy, baseline) = (Box::new(spec(&inner)?), Box::new(spec(&baseline)?));
        return Ok(Spec::Hedged(hedged::Parameters { policy, floor, baseline }));
    }
    let start = policy.clone().unbind();
    Ok(Spec::External(Arc::new(move |setting| {
        let driver = attached(|py| start.call1(py, (setting.seed,)))?;
        Ok(Box::new(Custom(driver)))
    })))
}

struct Custom(Py<PyAny>);

impl Clone for Custom {
    fn clone(&self) -> Self {
        // State that cannot be copied is shared, and then a failed batch leaves its mark on it.
        Python::attach(|py| {
            Self(self.0.call_method0(py, "fork").unwrap_or_else(|_| self.0.clone_ref(py)))
        })
    }
}

impl Policy for Custom {
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        interrupt::check()?;
        let units: Vec<u64> = arrival.neighbors.iter().map(|&u| free.units(u)).collect();
        let arguments = (arrival.position, arrival.neighbors, units);
        let choice: Option<u32> =
            attached(|py| self.0.call_method1(py, "step", arguments)?.extract(py))?;
        if choice.is_some_and(|u| arrival.neighbors.binary_search(&u).is_err() || !free.has(u)) {
            let position = arrival.position;
            return Err(Error::Invalid(format!("arrival {position} was given no free neighbour")));
        }
        Ok(choice)
    }

    fn announce(&mut self, notice: Notice) -> Result<()> {
        let tell = |py: Python| match notice {
            Notice::Release { vertex, units } => {
                self.0.call_method1(py, "release", (vertex, units))
            }
            Notice::Update(update) => {
                self.0.call_method1(py, "update", (update.downcast_ref::<Py<PyAny>>(),))
            }
        };
        attached(tell).map(drop)
    }

    // It has heard of these through `announce`.
    fn resupply(&mut self, _: Change, _: &Supply) {}

    fn goes_on_with(&mut self, _: News, _: &Supply) -> Result<bool> {
        Ok(true)
    }

    fn reads_horizon(&self) -> bool {
        true
    }

    /// Any time at all, during which other threads run.
    fn longest_step(&self, _: u64) -> u64 {
        u64::from(u32::MAX)
    }

    // `tamrs.Matcher` refuses to store a Python policy.
    fn save(&self, _: &mut Record) {}

    fn restore(&mut self, _: &Record, _: &Supply) -> Result<()> {
        Err(Error::Invalid("a policy written in Python cannot be restored".to_owned()))
    }
}
