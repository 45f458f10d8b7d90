//! The policy that another one falls back on, or is held against.

use std::ops::{Deref, DerefMut};

use crate::graph::Supply;
use crate::policy::ranking::Ranking;
use crate::policy::{Policy, Setting, Spec};
use crate::support::error::Result;

/// The usual one is known by its type, so that its choice is compiled into its caller's.
#[derive(Clone)]
pub(in crate::policy) enum Baseline {
    Ranking(Ranking),
    Other(Box<dyn Policy>),
}

/// [`Baseline::start`] or [`Baseline::start_quick`].
pub(in crate::policy) type Start = fn(&Spec, &Setting, &Supply) -> Result<Baseline>;

impl Baseline {
    pub fn start(spec: &Spec, setting: &Setting, free: &Supply) -> Result<Self> {
        match spec {
            Spec::Ranking {} => Ranking::new(setting.seed, free).map(Self::Ranking),
            _ => spec.start(setting, free).map(Self::Other),
        }
    }

    /// For where nobody relies on the very ranks that Ranking draws with this seed.
    pub fn start_quick(spec: &Spec, setting: &Setting, free: &Supply) -> Result<Self> {
        match spec {
            Spec::Ranking {} => Ranking::quick(setting.seed, free).map(Self::Ranking),
            _ => Self::start(spec, setting, free),
        }
    }
}

impl Deref for Baseline {
    type Target = dyn Policy;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Ranking(ranking) => ranking,
            Self::Other(other) => &**other,
        }
    }
}

impl DerefMut for Baseline {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Ranking(ranking) => ranking,
            Self::Other(other) => &mut **other,
        }
    }
}
