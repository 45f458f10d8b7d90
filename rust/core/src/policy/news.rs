//! How a running policy learns that the supply, the forecast or the horizon has changed.

use std::any::Any;

use super::{Policy, Setting, Spec};
use crate::calendar::Entry;
use crate::graph::{Stretch, Supply};
use crate::support::error::Result;

/// A change that is about to be made.
#[derive(Clone, Copy)]
pub enum Notice<'a> {
    Release {
        vertex: u32,
        units: u64,
    },
    Record(&'a Entry),
    Amend {
        old: &'a Entry,
        new: &'a Entry,
    },
    /// With no start, it holds from the time of the call.
    Capacity {
        vertex: u32,
        stretch: Stretch,
    },
    /// In the caller's own terms, for a policy that is the caller's own code.
    Update(&'a dyn Any),
}

/// What is now expected.
#[derive(Clone, Copy)]
pub struct News<'a> {
    pub setting: &'a Setting,
    /// The number of arrivals so far.
    pub position: u64,
    /// Otherwise only the horizon is new.
    pub has_forecast: bool,
}

/// Tells `policy`, which was started from `spec`, or starts it again if it cannot go on.
pub(crate) fn deliver(
    news: News,
    spec: &Spec,
    policy: &mut Box<dyn Policy>,
    free: &Supply,
) -> Result<()> {
    if !policy.goes_on_with(news, free)? && news.has_forecast {
        *policy = spec.start(news.setting, free)?;
    }
    Ok(())
}
