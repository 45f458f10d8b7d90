//! Every constant that shapes Adaptive's choices or their cost, and the mechanisms that can be
//! switched off. All were set by measurement; `benches/ablation.py` shows what each mechanism gains.

use serde::Deserialize;

// The plan.
/// From this many arrivals per type on, it matters which plan is followed, and in what order.
pub const REPEATS: u64 = 4;
/// A type chooses among this many of its partners, so that a wide one costs no more than others.
pub const CHOICES: usize = 8;
pub const REHEARSAL_ROUNDS: u64 = 16;
/// At this error of the forecast, a planned partner may cost twice the cheapest neighbour.
pub const LOYALTY: f64 = 0.04;
/// With weights, a plan that has been left is dropped once less than this share of it comes true.
pub const LEAST_HIT_RATE: f64 = 0.3;
/// A plan that has been left is mended after a change of supply only up to so many edges.
pub const MENDED_EDGES: usize = 1 << 16;

// The guard.
/// δ in the alarm's bound.
pub const FALSE_ALARM_RATE: f64 = 1e-4;
/// So few arrivals cannot cost much, and a short stream then keeps its optimum in any order.
pub const QUIET_START: u64 = 32;
/// A light prior finds a gross error early, and a heavy one finds a slight error at all.
pub const ALARM_PRIORS: [f64; 6] = [16.0, 128.0, 1024.0, 8192.0, 65_536.0, 524_288.0];
/// The lead, in standard deviations of a fair coin, that counts as clear. It is checked at every
/// arrival, so two would often be reached by chance.
pub const CLEAR_LEAD: f64 = 3.0;
/// Where claims end, the race remembers about so many arrivals.
pub const RACE_MEMORY: f64 = 16_384.0;

// Estimates in general.
/// A count from which something speaks for itself, and which a usual value counts for.
pub const FEW: f64 = 32.0;
/// The examples that are read to estimate a mean or a quantile.
pub const SURVEY: usize = 256;
/// The standard deviations from which a change of the mix, or of the weights, is not put down to chance.
pub const CLEAR_CHANGE: f64 = 3.0;
pub const CLEAR_SHIFT: f64 = 2.5;
/// How often a day's weights are far from the forecast's, and the variance of
/// their logarithm then.
pub const ODD_DAY_CHANCE: f64 = 0.2;
pub const ODD_DAY_VARIANCE: f64 = 0.5;
/// No weight or length counts for more than this many times nearly the largest of the others.
pub const OUTLIER_RATIO: f64 = 3.0;

// The history.
/// About so many of the latest arrivals are remembered, or so many for each resource.
pub const MEMORY_ARRIVALS: usize = 1 << 13;
pub const MEMORY_PER_RESOURCE: usize = 2;
/// Where units come back, the arrivals of so many windows are remembered, or at least so many.
pub const MEMORY_WINDOWS: f64 = 3.0;
pub const LEAST_MEMORY: f64 = 512.0;
/// A market is still one of plain counts with this share of other requests.
pub const ODD_SHARE: f64 = 0.002;

// The volume.
pub const STRETCHES: usize = 32;
/// The weight that a stretch keeps in the pace with each later one.
pub const FADING: f64 = 0.94;
/// The relative variance of an ordinary day's volume, unless a pool of logs shows it.
pub const USUAL_VOLUME_VARIANCE: f64 = 0.015;
/// How often a day's volume is far from the forecast's, and its relative variance then.
pub const ODD_VOLUME_CHANCE: f64 = 0.6;
pub const ODD_VOLUME_VARIANCE: f64 = 0.3;
/// Arrivals that come in bursts also come in waves, so the burstiness counts to this power.
pub const BURST_POWER: f64 = 1.5;
/// A day may be so many steps late or early, each this share of the forecast's busy time.
pub const DELAY_STEPS: i32 = 8;
pub const DELAY_STEP: f64 = 0.035;
/// The logarithm of the odds against any delay, and against each step of it.
pub const ODDS_AGAINST_DELAY: f64 = 4.0;
pub const ODDS_AGAINST_STEP: f64 = 0.35;

// The window.
/// It reaches as far as this share of the claims do, and so many mean lengths further.
pub const REACH_QUANTILE: f64 = 0.95;
pub const LENGTHS_AHEAD: f64 = 1.5;
/// With no forecast, the rate is that of so many reaches.
pub const RATE_MEMORY: f64 = 1.5;

// The mix of kinds.
/// Up to this many arrivals per type and units per vertex, nothing counts as bulk.
pub const SMALL: f64 = 3.0;
/// Classes differ by more than their clear dispersion, which is a lower bound.
pub const CLASS_BOLDNESS: f64 = 3.0;
/// The share of what a kind has still to catch up that counts as having come just as forecast.
pub const LATE_KIND_PRIOR: f64 = 0.3;
/// A kind that is corrected to less than this share of its forecast is left out.
pub const NEGLIGIBLE: f64 = 0.05;
/// So is one that has reached its count, if its own arrivals cut its future to less than this share.
pub const SPENT: f64 = 0.2;
/// With this share of the arrivals clearly beyond the forecast, its counts hold by half.
pub const TOLERATED_OVERFLOW: f64 = 0.06;
/// The log's own chance flattens the slope of even a true clock.
pub const SLOPE_CORRECTION: f64 = 1.2;
/// What a clock with times counts for against the arrivals, and the most weight of any clock.
pub const CLOCK_PRIOR: f64 = 5.0;
pub const MOST_CLOCK: f64 = 0.99;
/// Drift is measured once the latest stretch is this share of the past.
pub const LATEST_STRETCH: f64 = 0.1;
/// The relative variance of the rates at which a stream counts as half steady.
pub const TOLERATED_DRIFT: f64 = 0.05;

// The weights.
/// In natural logarithms.
pub const BAND_WIDTH: f64 = 0.35;
/// The variance of the logarithm of an ordinary day's level of weights, and the least of one weight's.
pub const USUAL_WEIGHT_VARIANCE: f64 = 0.0004;
pub const LEAST_WEIGHT_VARIANCE: f64 = 0.01;
/// A factor of about a thousand.
pub const LARGEST_RESIDUAL: f64 = 7.0;
/// A fall in the weights is believed as if its variance were this much smaller: prices that are too
/// high lose more than prices that are too low.
pub const DOWNWARD_HASTE: f64 = 1.5;

// The examples.
/// What an arrival of today counts for beside a row of the forecast: as an example, and in the count
/// of its kind.
pub const OWN_WORTH: f64 = 1.3;
pub const KIND_WORTH: f64 = 0.5;
/// As far as the forecast is out of use, the latest example counts for this much more than the mean.
pub const RECENCY: f64 = 0.5;
/// With so many examples for each resource, half of their demand is spread over all resources.
pub const FEW_EXAMPLES: f64 = 2.0;
/// The rows of a log that a request is worth, in a forecast that has only counts.
pub const COUNTS_WORTH: f64 = 4.0;
/// An example of today counts for at most so many, however much more of its like is forecast.
pub const MOST_TREND: f64 = 3.0;
/// A stratum with a smaller share of the demand is left out.
pub const NEGLIGIBLE_STRATUM: f64 = 0.03;
/// Where claims end, there are at least so many examples for each arrival in the window.
pub const COPIES: f64 = 2.0;
/// A checkpoint reads at least so many examples, or so many for each resource.
pub const LEAST_EXAMPLES: f64 = 512.0;
pub const LEAST_EXAMPLES_FOR_GOOD: f64 = 1024.0;
pub const EXAMPLES_PER_RESOURCE: usize = 64;
/// Bookings that start over a long time need so many for each usual length in it.
pub const EXAMPLES_PER_LENGTH: f64 = 96.0;
/// Where claims end, it needs only so many for each arrival during a claim, but at least these.
pub const EXAMPLES_PER_TURNOVER: f64 = 2.0;
pub const FEWEST_EXAMPLES: f64 = 192.0;
/// A pool of logs gets as many times the examples and the steps, up to this.
pub const MOST_RICHNESS: f64 = 4.0;
/// Equal examples are merged until so many distinct ones have been met.
pub const MERGED_BIDDERS: usize = 1 << 12;
/// Belief propagation reads at least so many arrivals that the forecast lacked.
pub const UNFORESEEN_EXAMPLES: usize = 1 << 12;

// Prices in cells.
/// The slots that the usual claim meets, the most that there are, and the most cells.
pub const SLOTS_PER_CLAIM: f64 = 8.0;
pub const MOST_SLOTS: usize = 512;
pub const MOST_CELLS: usize = 1 << 18;
/// What differs between units that are used for good and those that come back.
pub struct Softness {
    /// As shares of a request's weight.
    pub least_temperature: f64,
    pub most_temperature: f64,
    /// The most relative variance of the volume that counts.
    pub most_doubt: f64,
    /// The share of its last step that a price takes again, if it goes the same way.
    pub momentum: f64,
    /// Prices are at rest once they move by less than this share of what bidders pay.
    pub rest: f64,
    /// The overload that multiplies the odds by e, in standard deviations of the demand. It is less
    /// for units that are used for good, where later prices make up for much of the chance.
    pub spread: f64,
    /// The odds of a cell whose demand just fills it. They are high where units come back, since a
    /// resource that is full for one moment loses a whole claim.
    pub odds: f64,
    /// The part of a request that is taken off the supply: the last unit can wait for the best bid.
    pub supply_gap: f64,
    /// How far a cell whose future is uncertain is kept for last.
    pub premium: f64,
}
pub const FOR_GOOD: Softness = Softness {
    least_temperature: 0.01,
    most_temperature: 0.15,
    most_doubt: 0.3,
    momentum: 0.3,
    rest: 0.001,
    spread: 0.15,
    odds: 1.8,
    supply_gap: 0.18,
    premium: 2.0,
};
pub const IN_TIME: Softness = Softness {
    least_temperature: 0.13,
    most_temperature: 0.13,
    most_doubt: 0.02,
    momentum: 0.5,
    rest: 0.01,
    spread: 0.52,
    odds: 4.0,
    supply_gap: 0.0,
    premium: 0.0,
};
/// A cell that is full is priced as if it had room for this part of a request.
pub const LEAST_SUPPLY: f64 = 0.3;
/// An edge is wholly in a request's nest while its odds against the best are above one over this.
pub const NEST_REACH: f64 = 2.0;
/// As [`Softness::spread`], for the doubt about the volume.
pub const DOUBT_SPREAD: f64 = 0.4;
/// The demand that units are offered beyond their number, in standard deviations of the volume.
pub const DOUBT_SLACK: f64 = 0.3;
/// A temperature settles at this share of the excess, and goes this share of the way in a sweep.
pub const TEMPERATURE_PER_EXCESS: f64 = 0.35;
pub const TEMPERATURE_DAMPING: f64 = 0.3;
/// Choices that are this many temperatures behind get no share.
pub const HOPELESS: f64 = 12.0;
/// Prices that move together go further by at most so many steps.
pub const MOST_OVERSHOOT: f64 = 2.0;
/// The old prices keep their times for this share of the window, and beyond it move with its end.
pub const ANCHORED_SHARE: f64 = 0.2;
/// Between checkpoints: the spread over that at one, and how far demand gives way to a rising price.
pub const WIDTH_PER_SPREAD: f64 = 1.3;
pub const YIELDING: f64 = 0.35;
/// The power of its chance to stand at which an open claim counts. A doomed one blocks others too.
pub const SURVIVAL_POWER: f64 = 0.8;
/// Units with no end are all back within so many mean lengths.
pub const RETURN_SPAN: f64 = 1.8;
/// A claim is never refused that pays this share of the rate at this quantile.
pub const TOP_RATE_SHARE: f64 = 0.9;
pub const TOP_RATE_QUANTILE: f64 = 0.9;
/// In the choice of an edge, its price above what its units sell for counts by this share.
pub const UNSOLD_SHARE: f64 = 0.4;
/// With one size, an edge gains up to this share of its weight for being idle.
pub const IDLE_BONUS: f64 = 0.03;
/// The largest requests matter once they bring this share of the value.
pub const LARGEST_SIZES_SHARE: f64 = 0.03;
/// With mixed sizes, a stranded unit costs this share of what a unit pays, and an edge loses up to
/// that share of its weight for being idle.
pub const WASTE: f64 = 0.12;
pub const FULL_BONUS: f64 = 0.01;

// Prices by belief propagation.
/// The weight of a match. The larger it is, the closer the beliefs are to maximum matchings.
pub const LAMBDA: f32 = 100.0;
/// The first update makes so many sweeps. A large graph makes fewer, and starts at the degrees.
pub const FIRST_SWEEPS: usize = 5;
pub const FIRST_SWEEPS_IF_LARGE: usize = 3;
/// Later ones make so many for the root of the arrivals per type, and at most so many.
pub const SWEEPS_PER_ROOT: f64 = 0.3;
pub const MOST_BELIEF_SWEEPS: f64 = 4.0;
/// Its square is within `f32`.
pub const MAX_PRICE: f32 = 1.8e19;
/// The weight of load balancing until the demand has foretold a change, and once it has.
pub const BALANCE: f64 = 5.0;
pub const BALANCE_WITH_FORESIGHT: f64 = 0.6;
/// Just enough to break ties at random.
pub const JITTER: f32 = 1e-3;
/// Up to here, the vertices with equal hits are many enough to learn from.
pub const FEW_HITS: usize = 6;
/// Until the data says otherwise, hit rates within a class differ by about half of their mean.
pub const PRIOR_DISPERSION: f64 = 0.25;
/// How much a broader estimate weighs against a narrower one, in observations.
pub const PRIOR_WEIGHT: f64 = 4.0;
/// A load that may fall anywhere threatens a vertex less than its mean suggests.
pub const DISCOUNT: f32 = 0.7;
/// A forecast is sampled if it has so many edges, and so many for each type on average.
pub const DENSE_EDGES: usize = 1 << 20;
pub const DENSE_DEGREE: usize = 256;
/// Each type and each vertex then keeps about this many edges, or more.
pub const KEPT_EDGES: f32 = 48.0;
/// So few vertices or rows stay in the cache.
pub const CACHED: usize = 1 << 15;

// The periods of belief propagation. They are shorter while little is known, and near the end.
pub struct Rhythm {
    /// The least number of periods of full length in the stream.
    pub parts: f64,
    /// The most types that their checkpoints may read for each arrival, beyond [`FREE_TYPES`].
    pub types_per_arrival: f64,
    /// Periods reach their full length once the stream is this many times its past.
    pub warm_up: f64,
    /// The shortest period at the start and at the end, as shares of the full length.
    pub shortest_first: f64,
    pub shortest_last: f64,
}
pub const BRISK: Rhythm = Rhythm {
    parts: 8.0,
    types_per_arrival: 1.0,
    warm_up: 8.0,
    shortest_first: 0.0625,
    shortest_last: 0.0625,
};
/// For a calm stream with no load to balance. Little is at stake at its start, or at its end.
pub const EASY: Rhythm = Rhythm { warm_up: 24.0, shortest_last: 0.33, ..BRISK };
/// For a calm stream of many types. Its checkpoints are dear, and find little that is new.
pub const SPARING: Rhythm = Rhythm {
    parts: 4.0,
    types_per_arrival: 0.25,
    warm_up: 32.0,
    shortest_first: 0.17,
    shortest_last: 0.5,
};
pub const FREE_TYPES: f64 = 5e4;
/// Where types repeat, prices age faster and are cheap beside the arrivals: there are more periods.
pub const MOST_PARTS: f64 = 128.0;
/// A stream is calm if this share of it is foreseen or familiar, and comes at an even pace.
pub const CALM: f64 = 0.75;
pub const MANY_TYPES: usize = 1 << 16;
/// In a stream that never ends, a period has at least so many arrivals for each type and vertex.
pub const ARRIVALS_PER_TYPE: f64 = 2.0;

// The periods of prices in cells.
/// The periods in the time that a claim lasts, and in a stream of claims for good.
pub const PERIODS_PER_LENGTH: f64 = 3.0;
pub const PERIODS_FOR_GOOD: f64 = 48.0;
/// The first periods have at most so many arrivals.
pub const FIRST_PERIOD: f64 = 8.0;
/// The steps for each arrival where claims end and where they do not, and those for a whole stream
/// beyond that.
pub const STEPS_IN_TIME: f64 = 350.0;
pub const STEPS_FOR_GOOD: f64 = 120.0;
pub const FREE_STEPS: f64 = 1e6;
pub const FREE_STEPS_FOR_GOOD: f64 = 4e6;
/// The first and the last periods may cost this many times what their arrivals pay.
pub const MOST_DEBT: f64 = 8.0;
/// What one example costs in all the checkpoints that one window should have.
pub const STEPS_PER_WINDOW: f64 = 256.0;
pub const LEAST_SWEEPS: f64 = 4.0;
pub const MOST_SWEEPS: f64 = 12.0;
/// The first checkpoint makes more sweeps, as far as so many steps allow, and within these factors.
pub const COLD_STEPS: f64 = 5e5;
pub const LEAST_COLD_BOOST: f64 = 4.0;
pub const MOST_COLD_BOOST: f64 = 8.0;

// The work of a checkpoint.
/// The arrival that begins it does so many steps, about a millisecond, and each later one so many.
pub const FIRST_SLICE: u64 = 1 << 19;
pub const SLICE: u64 = 1 << 17;
/// They do more if the prices would be late by over this share of the stream.
pub const LONGEST_DELAY: f64 = 1.0 / 512.0;
/// The edges that checkpoints may read for each arrival, on account of changes of the supply.
pub const EDGES_PER_ARRIVAL: u64 = 64;
/// A loop reports its work after this many items.
pub const BLOCK: usize = 1024;
pub const STEPS_PER_KIND: usize = 4;
pub const STEPS_PER_BID: usize = 8;
pub const STEPS_PER_CELL: usize = 24;
pub const STEPS_PER_EXAMPLE: usize = 32;
pub const STEPS_PER_UNCACHED_EXAMPLE: usize = 512;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
#[rustfmt::skip]
pub enum Mechanism {
    Pace, Delay, Clock, Timetable, Backlog, Classes, Kinds, Scale, OwnExamples, Forgetting, Outliers,
    Returns, TopRate, Packing, Background, Robbins, Balance, Foresight, Rehearsal, Choices, Spare, Loyalty,
    CountsHold, Alarm, Overdue, Race,
}

/// The mechanisms that are off.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(from = "Vec<Mechanism>")]
pub struct Without(u64);

impl From<Vec<Mechanism>> for Without {
    fn from(mechanisms: Vec<Mechanism>) -> Self {
        Self(mechanisms.into_iter().fold(0, |bits, mechanism| bits | 1 << mechanism as u8))
    }
}

impl Without {
    #[inline(always)]
    pub fn keeps(self, mechanism: Mechanism) -> bool {
        self.0 >> mechanism as u8 & 1 == 0
    }

    /// As a factor: 1 if it is kept, and otherwise 0.
    #[inline(always)]
    pub fn factor(self, mechanism: Mechanism) -> f64 {
        self.keeps(mechanism).into()
    }
}
