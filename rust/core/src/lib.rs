//! Online bipartite matching with untrusted forecasts.
//!
//! Data flows one way: an [`Instance`] becomes a [`Forecast`] with a plan, a [`policy::Policy`]
//! decides one arrival at a time, and a [`Matcher`] keeps the books, live or in a [`Trial`].
//!
//! ```
//! use std::sync::Arc;
//! use tamrs_core::policy::{Setting, Spec};
//! use tamrs_core::{Matcher, Supply};
//!
//! let capacity = Arc::new(Supply::ones(2)?);
//! let setting = Setting { capacity, forecast: None, horizon: None, seed: 0 };
//! let mut matcher = Matcher::new(&Spec::Greedy {}, setting)?;
//! assert_eq!(matcher.match_one(&[0, 1])?, Some(0));
//! assert_eq!(matcher.match_one(&[0])?, None);
//! # Ok::<(), tamrs_core::Error>(())
//! ```

mod error;
mod estimate;
mod forecast;
pub mod generate;
mod index;
mod instance;
pub mod interrupt;
pub mod limits;
mod lists;
mod matcher;
mod optimum;
mod parallel;
pub mod policy;
mod prefetch;
mod random;
pub mod read;
mod record;
mod stored;
mod supply;
mod trial;
mod types;

pub use error::{Error, Result};
pub use estimate::{Estimator, estimate_l1};
pub use forecast::{Forecast, l1_distance};
pub use instance::{Instance, Online};
pub use lists::Lists;
pub use matcher::Matcher;
pub use optimum::Matching;
pub use random::trial_seed;
pub use record::Record;
pub use supply::Supply;
pub use trial::{Order, Pairing, Run, Summary, Trial, run_trials};
pub use types::{Types, make_set};

/// Stands for "no vertex" or "no type" in an array of ids.
pub const NONE: u32 = u32::MAX;
