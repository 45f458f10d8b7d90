//! From the demand to come to prices. There is one for each resource in each slot of time, in
//! [`cells`]. Where all requests are alike but for their neighbours, [`beliefs`] finds them faster.

mod beliefs;
mod cells;

use serde::{Deserialize, Serialize};

use crate::graph::Supply;
use crate::policy::{Envelope, Hold};
pub(super) use beliefs::rehearsal::plan as rehearsed_plan;
pub(super) use beliefs::{Basis, Beliefs, Renewed};
pub(super) use cells::{Ask, Cells, Table, renewed_cells};

/// The books, as a checkpoint reads them.
pub(super) struct Stock {
    pub capacity: Envelope,
    /// The units that no open-ended claim holds, and the other claims.
    pub free: Supply,
    pub holds: Vec<Hold>,
}

/// How long new prices are good for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Period {
    pub arrivals: u64,
    /// On a quiet day it ends sooner: after this share of the day, or at this time.
    pub share: Option<f64>,
    pub end_time: Option<f64>,
}
