//! Policies written in Python, behind the same trait as ours.

use std::cell::RefCell;

use pyo3::exceptions::PyValueError;
use pyo3::intern;
use pyo3::prelude::*;
use tamrs_core::policy::{Arrival, Batch, News, Notice, Policy};
use tamrs_core::{Change, Record, Result, Stretch, Sum, Supply};

use crate::arrival::ArrivalFields;
use crate::claims;
use crate::gateway::attached;
use crate::labels::LabelIndex;
use crate::time;

/// Python code lets in other threads and Ctrl-C by itself. A compiled `choose` may not.
const PAUSE_EVERY: u64 = 1 << 14;

pub struct Custom {
    driver: Py<PyAny>,
    policy: Py<PyAny>,
    labels: Py<LabelIndex>,
    /// The last arrival, which serves again unless the policy has kept it.
    spare: Option<Py<ArrivalFields>>,
}

impl Custom {
    pub fn of(driver: &Bound<PyAny>) -> PyResult<Self> {
        Ok(Self {
            policy: driver.getattr("policy")?.unbind(),
            labels: driver.getattr("labels")?.getattr("index")?.extract()?,
            driver: driver.clone().unbind(),
            spare: None,
        })
    }

    fn blank_arrival<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, ArrivalFields>> {
        let blank = self.driver.bind(py).call_method0(intern!(py, "blank_arrival"))?;
        let blank = blank.cast_into::<ArrivalFields>()?;
        blank.try_borrow_mut()?.set_labels(self.labels.clone_ref(py));
        Ok(blank)
    }

    #[inline]
    fn ask(&mut self, py: Python, arrival: Arrival, free: &Supply) -> PyResult<Option<u32>> {
        if (arrival.position + 1).is_multiple_of(PAUSE_EVERY) {
            py.detach(|| ());
            py.check_signals()?;
        }
        let shown = match self.spare.take().map(|spare| spare.into_bound(py)) {
            Some(spare) if is_sole_reference(&spare) => spare,
            _ => self.blank_arrival(py)?,
        };
        shown.try_borrow_mut()?.refill(py, arrival, free);
        let choice = self.policy.bind(py).call_method1(intern!(py, "choose"), (&shown,))?;
        let is_open = |u: &u32| arrival.neighbors.binary_search(u).is_ok() && free.has(*u);
        let vertex = if choice.is_none() {
            None
        } else if let Some(u) = self.labels.get().index(&choice).filter(is_open) {
            Some(u)
        } else {
            let u = self.driver.call_method1(py, "vertex_of", (choice, &shown))?.extract(py)?;
            let fault = || format!("arrival {} was given no free neighbour", arrival.position);
            Some(Some(u).filter(is_open).ok_or_else(|| PyValueError::new_err(fault()))?)
        };
        self.spare = Some(shown.unbind());
        Ok(vertex)
    }
}

#[inline]
#[allow(unsafe_code)]
fn is_sole_reference<T>(object: &Bound<T>) -> bool {
    // SAFETY: a `Bound` points to a live object, and proves that this thread has the GIL, which
    // the module declares that it needs. So no other thread can take a reference meanwhile.
    unsafe { pyo3::ffi::Py_REFCNT(object.as_ptr()) == 1 }
}

impl Clone for Custom {
    fn clone(&self) -> Self {
        Python::attach(|py| {
            let fork = self.driver.bind(py).call_method0("fork").and_then(|fork| Self::of(&fork));
            // State that cannot be copied is shared, and then a failed batch leaves its mark on it.
            fork.unwrap_or_else(|_| Self {
                driver: self.driver.clone_ref(py),
                policy: self.policy.clone_ref(py),
                labels: self.labels.clone_ref(py),
                spare: None,
            })
        })
    }
}

impl Policy for Custom {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        attached(|py| self.ask(py, arrival, free))
    }

    /// Takes the GIL once, and not for each arrival.
    fn serve(
        &mut self,
        batch: Batch,
        arrivals: &mut [u32],
        free: &mut Supply,
        value: &mut Sum,
    ) -> Result<()> {
        Python::attach(|_| self.serve_each(batch, arrivals, free, value))
    }

    fn announce(&mut self, notice: Notice) -> Result<()> {
        let tell = |py: Python| match notice {
            Notice::Release { vertex, units } => {
                self.driver.call_method1(py, "release", (vertex, units)).map(drop)
            }
            Notice::Record(claim) => self
                .driver
                .call_method1(py, "record", (claims::shown(py, claim, self.labels.get())?,))
                .map(drop),
            Notice::Amend { old, new } => self
                .driver
                .call_method1(
                    py,
                    "amend",
                    (
                        claims::shown(py, old, self.labels.get())?,
                        claims::shown(py, new, self.labels.get())?,
                    ),
                )
                .map(drop),
            Notice::Capacity { vertex, stretch: Stretch { units, start, end } } => {
                let (start, end) = (time::shown_if_any(py, start)?, time::shown_if_any(py, end)?);
                self.driver.call_method1(py, "set_capacity", (vertex, units, start, end)).map(drop)
            }
            Notice::Update(update) => {
                self.driver.call_method1(py, "update", (update.downcast_ref::<Py<PyAny>>(),))?;
                // It may have brought new labels.
                Self::of(self.driver.bind(py)).map(|updated| *self = updated)
            }
        };
        attached(tell)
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

    fn save(&self, _: &mut Record) {
        let copy = self.clone().policy;
        SAVED.with_borrow_mut(|saved| saved.push(copy));
    }

    // It was started from that copy.
    fn restore(&mut self, _: &Record, _: &Supply) -> Result<()> {
        Ok(())
    }
}

thread_local! {
    /// A record holds only numbers, so the policies go beside it, to the caller's own pickler.
    static SAVED: RefCell<Vec<Py<PyAny>>> = const { RefCell::new(Vec::new()) };
}

/// With the custom policies that `save` came to, in order.
pub fn saved_by<T>(save: impl FnOnce() -> T) -> (T, Vec<Py<PyAny>>) {
    let outer = SAVED.take();
    (save(), SAVED.replace(outer))
}
