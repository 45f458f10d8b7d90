//! Every policy by name: what a run is started from.

use std::sync::Arc;

use serde::Deserialize;

use super::certify_and_match::CertifyAndMatch;
use super::parts::tested::Tested;
use super::test_and_match::TestAndMatch;
use super::test_and_match_plus::{paper, real_sizes};
use super::{
    Policy, Setting, adaptive, balance, bid_prices, dual_descent, greedy, hedged, known_iid,
    least_flexible, mimic, min_degree, min_predicted_degree, plan_first, ranking, test_and_match,
};
use crate::graph::Supply;
use crate::support::error::{Result, ensure, invalid};

/// Starts a policy that is written outside this crate.
pub type Starter = Arc<dyn Fn(&Setting) -> Result<Box<dyn Policy>> + Send + Sync>;

/// A policy's name and parameters.
#[derive(Clone, Deserialize)]
#[serde(tag = "name")]
pub enum Spec {
    Greedy {},
    Ranking {},
    MinDegree {},
    MinPredictedDegree {},
    Balance {},
    DualDescent(dual_descent::Parameters),
    LeastFlexible {},
    BidPrices {},
    Mimic {},
    PlanFirst {},
    CertifyAndMatch {},
    TestAndMatch(test_and_match::Parameters),
    TestAndMatchPlus(real_sizes::Parameters),
    PaperTestAndMatchPlus(paper::Parameters),
    Adaptive(adaptive::Parameters),
    TwoSuggested {},
    TwoChoices(known_iid::Parameters),
    SamplingWithoutReplacement(known_iid::Parameters),
    RegularizedGreedy(known_iid::Parameters),
    #[serde(skip)]
    Hedged(hedged::Parameters),
    #[serde(skip)]
    External(Starter),
}

/// The usual baseline.
impl Default for Spec {
    fn default() -> Self {
        Self::Ranking {}
    }
}

impl Spec {
    /// Sets the parts of a test-and-match policy, which JSON cannot hold if they are the caller's
    /// own code.
    pub fn with_parts(
        mut self,
        baseline: Spec,
        estimator: Option<paper::EstimatorFunction>,
    ) -> Result<Self> {
        match (&mut self, estimator) {
            (Self::TestAndMatch(p), None) => *p.baseline = baseline,
            (Self::TestAndMatchPlus(p), None) => *p.baseline = baseline,
            (Self::PaperTestAndMatchPlus(p), estimator) => {
                (*p.baseline, p.estimator_function) = (baseline, estimator);
            }
            _ => return Err(invalid!("this policy has no such parts")),
        }
        Ok(self)
    }

    /// A policy that has seen no arrival, and finds the units of `free` available.
    pub(crate) fn start(&self, setting: &Setting, free: &Supply) -> Result<Box<dyn Policy>> {
        ensure!(self.takes_weights() || !setting.is_weighted, "this policy has no weighted form");
        if setting.has_claims {
            self.check_claims()?;
        }
        Ok(match self {
            Self::Greedy {} => Box::new(greedy::Greedy::default()),
            Self::Ranking {} if setting.has_claims => {
                Box::new(ranking::OfClaims::new(setting.seed))
            }
            Self::Ranking {} => Box::new(ranking::Ranking::new(setting.seed, free)?),
            Self::MinDegree {} => Box::new(min_degree::MinDegree::new(free)?),
            Self::MinPredictedDegree {} => {
                Box::new(min_predicted_degree::MinPredictedDegree::new(setting, free)?)
            }
            Self::Balance {} => Box::new(balance::Balance::default()),
            Self::DualDescent(p) => Box::new(dual_descent::DualDescent::new(p, setting)?),
            Self::LeastFlexible {} => Box::new(least_flexible::LeastFlexible::new(setting)?),
            Self::BidPrices {} => Box::new(bid_prices::BidPrices::new(setting)?),
            Self::Mimic {} => Box::new(mimic::Mimic::new(setting.forecast_for("Mimic")?)?),
            Self::PlanFirst {} => {
                let forecast = setting.forecast_for("PlanFirst")?;
                Box::new(plan_first::PlanFirst::new(forecast, free, setting.seed)?)
            }
            Self::CertifyAndMatch {} => {
                Box::new(Tested::<CertifyAndMatch>::new(&(), &Self::Ranking {}, setting, free)?)
            }
            Self::TestAndMatch(p) => {
                Box::new(Tested::<TestAndMatch>::new(p, &p.baseline, setting, free)?)
            }
            Self::TestAndMatchPlus(p) => Box::new(Tested::<real_sizes::TestAndMatchPlus>::new(
                p,
                &p.baseline,
                setting,
                free,
            )?),
            Self::PaperTestAndMatchPlus(p) => {
                Box::new(Tested::<paper::TestAndMatchPlus>::new(p, &p.baseline, setting, free)?)
            }
            Self::Adaptive(p) => Box::new(adaptive::Adaptive::new(p, setting, free)?),
            Self::TwoSuggested {} => Box::new(known_iid::TwoSuggested::new(setting)?),
            Self::TwoChoices(p) => Box::new(known_iid::TwoChoices::new(p, setting)?),
            Self::SamplingWithoutReplacement(p) => {
                Box::new(known_iid::SamplingWithoutReplacement::new(p, setting)?)
            }
            Self::RegularizedGreedy(p) => {
                Box::new(known_iid::RegularizedGreedy::new(p, setting, free)?)
            }
            Self::Hedged(p) => Box::new(hedged::Hedged::new(p, setting)?),
            Self::External(start) => start(setting)?,
        })
    }

    fn takes_weights(&self) -> bool {
        use Spec::*;
        matches!(
            self,
            Greedy {}
                | Ranking {}
                | Balance {}
                | DualDescent(_)
                | LeastFlexible {}
                | BidPrices {}
                | Mimic {}
                | Adaptive(_)
                | Hedged(_)
                | External(_)
        )
    }

    /// Refuses a policy that knows only claims of one unit for good.
    pub(crate) fn check_claims(&self) -> Result<()> {
        use Spec::*;
        ensure!(
            matches!(
                self,
                Greedy {}
                    | Ranking {}
                    | Balance {}
                    | DualDescent(_)
                    | LeastFlexible {}
                    | BidPrices {}
                    | Adaptive(_)
                    | External(_)
            ),
            "this policy gives each request one unit for good, so it cannot take starts, ends, \
             cancellations or sizes, in the requests or in the forecast; use Adaptive, Greedy, \
             Ranking, Balance, DualDescent, LeastFlexible, BidPrices or a policy of your own"
        );
        Ok(())
    }

    /// Whether it has another form for [`Setting::has_claims`].
    pub(crate) fn starts_again_for_claims(&self) -> bool {
        matches!(self, Self::Ranking {})
    }

    /// Whether it is a quick rule with no parameters, which reads neither a plan nor the horizon.
    pub(super) fn is_simple_rule(&self) -> bool {
        use Spec::*;
        matches!(self, Greedy {} | Ranking {} | MinDegree {} | MinPredictedDegree {} | Balance {})
    }

    /// Whether the policy follows a plan, and so needs each arrival's forecast type.
    pub fn reads_types(&self) -> bool {
        match self {
            Self::Greedy {}
            | Self::Ranking {}
            | Self::MinDegree {}
            | Self::MinPredictedDegree {}
            | Self::Balance {}
            | Self::DualDescent(_)
            | Self::LeastFlexible {}
            | Self::BidPrices {}
            | Self::RegularizedGreedy(_)
            | Self::External(_) => false,
            Self::Hedged(p) => p.policy.reads_types() || p.baseline.reads_types(),
            _ => true,
        }
    }

    /// Whether any of it is the caller's own code, which may fail at any arrival.
    pub(crate) fn is_external(&self) -> bool {
        match self {
            Self::Hedged(p) => p.policy.is_external() || p.baseline.is_external(),
            Self::TestAndMatch(p) => p.baseline.is_external(),
            Self::TestAndMatchPlus(p) => p.baseline.is_external(),
            Self::PaperTestAndMatchPlus(p) => {
                p.baseline.is_external() || p.estimator_function.is_some()
            }
            other => matches!(other, Self::External(_)),
        }
    }
}
