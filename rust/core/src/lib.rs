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
//! let setting = Setting::new(capacity, None, None, 0);
//! let mut matcher = Matcher::new(&Spec::Greedy {}, setting)?;
//! assert_eq!(matcher.match_one(&[0, 1], None)?, Some(0));
//! assert_eq!(matcher.match_one(&[0], None)?, None);
//! # Ok::<(), tamrs_core::Error>(())
//! ```

// Each group uses only the groups below it.
mod run;

pub mod policy;

mod estimate;
mod forecast;
pub mod generate;
mod hindsight;
pub mod read;

mod instance;

mod optimum;

mod calendar;

mod record;

mod graph;

mod time;

mod support;

pub use calendar::{Ending, Entry, Id};
pub use estimate::{Estimator, estimate_l1};
pub use forecast::{Forecast, Timeline, l1_distance};
pub use graph::{
    Change, Lists, NONE, Row, Rows, Sizes, Stretch, Supply, Types, make_set, make_weighted_set,
};
pub use hindsight::Hindsight;
pub use instance::{Extent, Instance, Level, Online, Shortage};
pub use optimum::{Matching, weighted};
pub use record::Record;
pub use run::{
    Amendment, Fault, Matcher, Offer, Order, Outcome, Pairing, Quote, Run, Summary, Terms, Trial,
    Update, run_trials,
};
pub use support::error::{Error, Result};
pub use support::random::trial_seed;
pub use support::sum::Sum;
pub use support::turns::{Shared, Turn};
pub use support::{interrupt, limits};
pub use time::{Column, Form, Shift, Span, Tick, Time, Times};
