//! `tamrs._core`: converts arguments, releases the GIL and maps errors. It holds no algorithm.
//!
//! Parameters arrive, and reports leave, as JSON, so a new policy or generator needs no code here.

// Each group uses only the groups below it.
mod functions;
mod matcher;
mod trial;

mod quote;
mod read;
mod request;
mod spec;

mod ceilings;
mod custom;
mod directory;

mod arrival;
mod claims;
mod instance;

mod ids;
mod sizes;
mod supply;
mod times;

mod time;

mod arrays;
mod labels;

mod gateway;
#[cfg(target_os = "linux")]
mod huge_pages;

use pyo3::prelude::*;

// `custom.rs` reads a reference count, which is sound only under the GIL.
#[pymodule(gil_used = true)]
mod _core {
    #[pymodule_export]
    use super::arrival::ArrivalFields;
    #[pymodule_export]
    use super::directory::Directory;
    #[pymodule_export]
    use super::functions::{
        estimate_l1, generate, paper_draw_sample_sizes, paper_sample_positions, paper_sample_size,
        paper_threshold, planned_partners, planned_share, rejection_risk, room_for, trial_seed,
    };
    #[pymodule_export]
    use super::instance::{Forecast, Instance};
    #[pymodule_export]
    use super::labels::LabelIndex;
    #[pymodule_export]
    use super::matcher::Matcher;
    #[pymodule_export]
    use super::quote::Quote;
    #[pymodule_export]
    use super::read::{read_labels, read_numbers, read_rows, read_times};
    #[pymodule_export]
    use super::supply::Supply;
    #[pymodule_export]
    use super::times::Times;
    #[pymodule_export]
    use super::trial::{Order, Pairing, Trial, run_trials};

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_VERTICES: u64 = tamrs_core::limits::MAX_VERTICES;
    #[pymodule_export]
    const MAX_EDGES: u64 = tamrs_core::limits::MAX_EDGES;
    #[pymodule_export]
    const MAX_TOTAL: u64 = tamrs_core::limits::MAX_TOTAL;
    #[pymodule_export]
    const MIN_WEIGHT: f64 = tamrs_core::limits::MIN_WEIGHT;
    #[pymodule_export]
    const MAX_WEIGHT: f64 = tamrs_core::limits::MAX_WEIGHT;
}
