//! Every constant that shapes Adaptive's choices or their cost, and the mechanisms that can be
//! switched off. All were set by measurement; `benches/ablation.py` shows who misses what.

use serde::Deserialize;

// The plan.
/// From this many arrivals per type on, it matters which plan is followed, and in what order.
pub const REPEATS: u64 = 4;
/// A type chooses among this many of its partners, so that a wide one costs no more than others.
pub const CHOICES: usize = 8;
pub const REHEARSAL_ROUNDS: u64 = 16;
/// At this error of the forecast, a planned partner may cost twice the cheapest neighbour.
pub const LOYALTY: f64 = 0.04;
/// A plan that has been left is mended after a change of supply only up to so many edges.
pub const MENDED_EDGES: usize = 1 << 16;

// The guard.
/// δ in the alarm's bound.
pub const FALSE_ALARM_RATE: f64 = 1e-4;
/// So few arrivals cannot cost much, and a short stream then keeps its optimum in any order.
pub const QUIET_START: u64 = 32;
/// A light prior finds a gross error early, and a heavy one finds a slight error at all.
pub const GAMBLERS: [f64; 6] = [16.0, 128.0, 1024.0, 8192.0, 65_536.0, 524_288.0];
/// A count is off its pace by this many roots of the forecast's: 2·exp(−3.2²) is below δ.
pub const OFF_PACE: f64 = 3.2;
/// The lead, in standard deviations of a fair coin, that counts as clear. It is checked at every
/// arrival, so two would often be reached by chance.
pub const CLEAR_LEAD: f64 = 3.0;

// The schedule. A *step* takes about as long as reading an edge.
/// How the stream is cut into periods. They are shorter while little is known, and near the end.
pub struct Rhythm {
    /// The least number of periods of full length in the stream.
    pub parts: f64,
    /// The most types that their checkpoints may read for each arrival, beyond the [`Budget`].
    pub work: f64,
    /// Periods reach their full length once the stream is this many times its past.
    pub warm_up: f64,
    /// The shortest period at the start and at the end, as shares of the full length.
    pub ends: [f64; 2],
}
pub const BRISK: Rhythm = Rhythm { parts: 8.0, work: 1.0, warm_up: 8.0, ends: [0.0625; 2] };
/// For a calm stream with no load to balance. Little is at stake at its start, or at its end.
pub const EASY: Rhythm = Rhythm { warm_up: 24.0, ends: [0.0625, 0.33], ..BRISK };
/// For a calm stream of many types. Its checkpoints are dear, and find little that is new.
pub const SPARING: Rhythm = Rhythm { parts: 6.0, work: 0.25, warm_up: 32.0, ends: [0.17, 0.25] };
/// Where types repeat, prices age faster and are cheap beside the arrivals: there are more periods.
pub const MAX_PARTS: f64 = 128.0;
/// A stream is calm if this share of it is foreseen or familiar, and comes at an even pace.
pub const CALM: f64 = 0.75;
pub const MANY_TYPES: usize = 1 << 16;
/// Up to this many arrivals per type and units per vertex, nothing counts as bulk.
pub const SMALL: f64 = 3.0;

/// How much a pricer's checkpoints are worth.
pub struct Budget {
    /// How many periods a stream of distinct types should have, if it can afford them.
    pub periods: f64,
    /// The types that its checkpoints may read in all, however short the stream is.
    pub types: f64,
    /// The steps for each arrival, in a stream that never ends.
    pub steps_per_arrival: f64,
}
pub const BELIEFS_BUDGET: Budget = Budget { periods: 0.0, types: 5e4, steps_per_arrival: 12.0 };
pub const DUAL_BUDGET: Budget = Budget { periods: 64.0, types: 1e5, steps_per_arrival: 2048.0 };
/// The edges that checkpoints may read for each arrival, on account of changes of the supply.
pub const EDGES_PER_ARRIVAL: u64 = 64;
/// A checkpoint of fewer steps than this, about a millisecond, is done at once.
pub const AT_ONCE: u64 = 1 << 20;
/// Otherwise an arrival does this many, or more if the prices would be late by over a
/// [`LONGEST_DELAY`]th of the stream.
pub const SLICE: u64 = 1 << 16;
pub const LONGEST_DELAY: f64 = 512.0;
/// A loop reports its work after this many items.
pub const BLOCK: usize = 1024;
/// The most steps for a type, for a vertex, and for an edge with a weight.
pub const STEPS_PER_TYPE: usize = 7;
pub const STEPS_PER_VERTEX: usize = 6;
pub const STEPS_PER_BID: usize = 8;
/// And for a type that is put in a bin, or a row in a cell.
pub const STEPS_TO_SORT: usize = 12;

// The volume.
pub const STRETCHES: usize = 32;
/// The weight that a stretch keeps in the pace with each later one.
pub const FADING: f64 = 0.95;
/// Gamma priors of the pace, each with its mass and its chance: an ordinary day, and an odd one.
pub const PACE_PRIORS: [(f64, f64); 2] = [(45.0, 0.7), (6.0, 0.3)];
/// A day may be so many steps late or early, each this share of the forecast's busy time.
pub const DELAYS: (i32, f64) = (12, 0.025);
/// The logarithm of the odds against any delay, and against each step of it.
pub const DELAY_ODDS: (f64, f64) = (4.0, 0.3);

// The history.
/// A new window opens at a checkpoint once the old one is this share of the past.
pub const WINDOW: f64 = 0.1;
/// A window is full with this many types outside the forecast, or twice the vertices if that is more.
pub const CROWD: usize = 1 << 13;
/// Where units come back, it is full after so many stays, but never before so many arrivals.
pub const MEMORY: (f64, f64) = (2.0, 128.0);
/// The arrivals, seen or forecast, from which a type or a window speaks for itself.
pub const FREQUENT: f64 = 32.0;
/// The types on a page of the history, and the tables that find them.
pub const PAGE: usize = 1 << 13;
pub const TABLES: usize = 256;
/// So many sorts of type are remembered, and any others stand alone.
pub const MAX_SORTS: usize = 1 << 12;

// The revision of the forecast.
pub const MAGNITUDES: usize = 16;
pub const LEVELS: usize = 4;
/// Classes differ by more than their clear dispersion, which is a lower bound.
pub const BOLDNESS: f64 = 3.0;
/// A type that is corrected to less than this share of its forecast is left out of the sweeps.
pub const NEGLIGIBLE: f64 = 0.05;
/// So is one that has reached its count, if its own arrivals cut its future to less than this share.
pub const SPENT: f64 = 0.2;
/// With this share of the arrivals clearly beyond the forecast, its counts hold by half.
pub const TOLERATED_OVERFLOW: f64 = 0.06;
pub const LEAST_BINS: usize = 64;
/// The log's own chance flattens the slope of even a true clock.
pub const SLOPE_CORRECTION: f64 = 1.2;
/// The standard deviations of drift that are put down to chance.
pub const DRIFT_NOISE: f64 = 3.0;
/// The relative variance of the rates at which a stream counts as half steady.
pub const TOLERATED_DRIFT: f64 = 0.05;
pub const BANDS_PER_OCTAVE: f64 = 3.0;

// The scale of the forecast's weights.
pub const BINS_PER_OCTAVE: f64 = 8.0;
/// The factor is sought within so many bins, which is about a thousandfold, either way.
pub const REACH: i32 = 84;
/// A log has a histogram for each of this many parts.
pub const LOG_PARTS: usize = 8;
/// The chance of a bin that the forecast leaves empty, and how a bin spills into those beside it.
pub const SURPRISE: f64 = 1e-3;
pub const BLUR: [f64; 5] = [0.05, 0.25, 0.4, 0.25, 0.05];
/// The score of the factor 1 at first: most forecasts are on the right scale.
pub const HEAD_START: f64 = 6.0;

// Prices by belief propagation.
/// The weight of a match. The larger it is, the closer the beliefs are to maximum matchings.
pub const LAMBDA: f32 = 100.0;
/// The first update makes so many sweeps. A large graph makes fewer, and starts at the degrees.
pub const FIRST_SWEEPS: [usize; 2] = [5, 3];
/// Later ones make so many for the root of the arrivals per type, and at most so many.
pub const SWEEPS: (f64, f64) = (0.3, 4.0);
/// Its square is within `f32`.
pub const MAX_PRICE: f32 = 1.8e19;
/// The weight of load balancing until the demand has foretold a change, and once it has.
pub const BALANCE: (f64, f64) = (5.0, 0.6);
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
pub const DENSE: (usize, usize) = (1 << 20, 256);
/// Each type and each vertex then keeps about this many edges, or more.
pub const KEPT: f32 = 48.0;
/// So few vertices stay in the cache without a hint.
pub const CACHED: usize = 1 << 15;

// Prices by the smoothed dual.
/// A checkpoint sweeps over about so many edges, in at least and at most so many sweeps.
pub const DUAL_SWEEPS: (usize, usize, usize) = (40_000, 2, 12);
/// The first one makes this many times as many.
pub const COLD_START: usize = 8;
/// With a large forecast: the first one's sweeps, and those of later ones while all is calm.
pub const LARGE_SWEEPS: (usize, usize) = (4, 1);
/// Rows bid together until they have so many edges, whose vertices then stay in the nearest cache.
pub const BATCH_EDGES: usize = 256;
/// A temperature's least and first share of a weight.
pub const TEMPERATURES: (f64, f64) = (0.01, 0.1);
/// It settles at this share of the excess, and goes this share of the way in a sweep.
pub const WARMTH: (f64, f64) = (0.35, 0.3);
/// Choices that are this many temperatures behind get no share.
pub const HOPELESS: f64 = 16.0;
/// How thin the tail of whole bids is, and how much thinner where units come back.
pub const THINNESS: (f64, f64) = (0.5, 0.4);
/// How much the doubt about the volume fattens it.
pub const DOUBT: f64 = 0.75;
/// The examples for each vertex at which half of their bids are spread over all vertices.
pub const FEW_EXAMPLES: f64 = 0.5;

// Claims with spans or sizes: the demand to come.
/// The examples that are read to judge the forecast, or to see how long claims last.
pub const SURVEY: usize = 512;
/// A checkpoint reads so many examples, and so many more for each cell, but at most so many.
pub const EXAMPLES: (usize, usize, usize) = (4096, 64, 1 << 16);
/// The latest arrivals are remembered up to about so many edges.
pub const MEMORY_EDGES: usize = 1 << 18;
/// So many kinds of request have a mean length of their own.
pub const KINDS: usize = 256;
/// A window reaches as far as this share of the claims do, and so many mean lengths further.
pub const WINDOW_AHEAD: (f64, f64) = (0.98, 1.5);
/// The latest arrivals have up to this share of the demand, however right the forecast is.
pub const OWN_SHARE: f64 = 0.3;
/// From this logarithm of today's volume over the forecast's on, the gap is sure to last.
pub const GROSS_PACE: f64 = 0.7;
/// The burstiness of a log that is too short to show its own.
pub const BURSTY: f64 = 4.0;
/// With so many times the forecast's arrivals, its times are wrong.
pub const UNFORESEEN: f64 = 6.0;
/// The gap in weights that rescales a forecast downwards, as a share of that upwards.
pub const DOWNWARDS: f64 = 0.3;
/// The power of its chance to stand at which an open claim counts. A doomed one blocks others too.
pub const STANDING: f64 = 0.8;

/// How readily the arrivals so far overrule the forecast.
pub struct Patience {
    /// The most arrivals that the forecast's pace counts for.
    pub pace: f64,
    /// The gap in octaves, beyond chance, from which its weights are rescaled.
    pub weights: f64,
    /// The distance between the mixes of requests at which it keeps half of its trust.
    pub mix: f64,
}
pub const FOR_NOW: Patience = Patience { pace: 70.0, weights: 0.3, mix: 0.06 };
/// Early bookers are no sample of late ones.
pub const FOR_LATER: Patience = Patience { pace: 1000.0, weights: 1.0, mix: 0.2 };

// Their prices.
/// The slots that the usual claim meets, the most that there are, and the most cells.
pub const SLOTS: (f64, usize, usize) = (12.0, 512, 1 << 18);
/// How prices follow demand.
pub struct Softness {
    /// As a share of a request's heaviest weight.
    pub temperature: f64,
    /// The overload that multiplies a price by e, in standard deviations of the demand.
    pub spread: f64,
    /// The price of a cell that is just full, over its bidders' excess.
    pub odds: f64,
    /// The most relative variance of the volume that counts.
    pub doubt: f64,
}
pub const FOR_GOOD: Softness = Softness { temperature: 0.07, spread: 0.4, odds: 1.5, doubt: 1.0 };
/// A pool that is full for one moment loses a whole claim, and no later price makes up for that.
pub const IN_TIME: Softness = Softness { temperature: 0.1, spread: 0.6, odds: 3.5, doubt: 0.02 };
/// The share of its last step that a price takes again, if it goes the same way.
pub const MOMENTUM: f64 = 0.5;
/// Beside its gain, an edge is chosen by its idle share and by its price above what it sells for.
pub const TIE_BREAKS: (f64, f64) = (0.01, 0.2);

// Their checkpoints.
/// The periods in the time that a claim lasts, and in a stream of claims for good.
pub const RENEWALS: (f64, f64) = (4.0, 48.0);
/// The steps for each arrival in time and for good, and those for a whole stream beyond that.
pub const CLAIMS_BUDGET: (f64, f64, f64) = (350.0, 80.0, 1e7);
/// What one example costs in all the checkpoints that one window should have.
pub const STEPS_PER_WINDOW: f64 = 1024.0;
pub const CLAIMS_SWEEPS: (f64, f64) = (4.0, 16.0);
/// An arrival does so many steps of a checkpoint, until that is done.
pub const CLAIMS_SLICE: u64 = 1 << 17;
pub const STEPS_PER_CELL: usize = 24;

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
#[rustfmt::skip]
pub enum Mechanism {
    Pace, Delay, Clock, Backlog, Levels, Classes, Cells, Lasting, Scale, StandIns, Pooling, Doubt,
    Returns, Forgetting, Idle, Reserve, Futures, Premium, Background, Robbins, Balance, Foresight,
    Rehearsal, Choices, Spare, Loyalty, CountsHold, Alarm, PaceAlarm, Race,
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
