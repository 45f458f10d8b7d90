//! Where the stream stands when a checkpoint begins.

use serde::{Deserialize, Serialize};

use super::lengths::Law;
use super::volume::Prospect;

/// What tells how far the stream has come.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Clock {
    /// Arrivals have no times, so their number is the clock.
    #[default]
    Positions,
    /// They have none, but their claims have starts.
    Dates,
    Times,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Moment {
    pub position: u64,
    pub clock: Clock,
    pub now: f64,
    pub prospect: Prospect,
    /// Whether the forecast is still in use, and whether its times are today's.
    pub believes: bool,
    pub reads_log: bool,
    /// If the caller has told them: when arrivals stop, and how many more will come.
    pub until: Option<f64>,
    pub most: Option<f64>,
    /// For claims that give no end, if those are known to come back.
    pub law: Option<Law>,
    /// Whether arrivals give their ends.
    pub tells_ends: bool,
    /// The share of today's claims that were not cancelled.
    pub survival: f64,
    pub mean_capacity: f64,
    /// Whether some capacity varies with time.
    pub is_dated: bool,
}
