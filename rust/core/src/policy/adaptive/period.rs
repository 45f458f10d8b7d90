//! The time from one checkpoint to the next.

use super::demand::Outlook;
use crate::record::Record;
use crate::support::error::Result;

/// Where types repeat, prices age faster and are cheap beside the arrivals: there are more periods.
const MAX_PARTS: f64 = 128.0;
/// A checkpoint reads every type, even one that never comes. Nobody will notice this many.
const SMALL_WORK: f64 = 50_000.0;
/// At this error, a planned partner may cost twice the cheapest neighbour.
const LOYALTY: f64 = 0.04;

/// How the stream is cut into periods. They are shorter while little is known, and near the end.
struct Rhythm {
    /// The least number of periods of full length in the stream.
    parts: f64,
    /// The most types that their checkpoints may read for each arrival, beyond [`SMALL_WORK`].
    work: f64,
    /// Periods reach their full length once the stream is this many times its past.
    warm_up: f64,
    /// The shortest period at the start and at the end, as shares of the full length.
    first: f64,
    last: f64,
}

const BRISK: Rhythm = Rhythm { parts: 8.0, work: 1.0, warm_up: 8.0, first: 0.0625, last: 0.0625 };
/// For a calm stream with no load to balance. Little is at stake at its start, or at its end.
const EASY: Rhythm = Rhythm { warm_up: 24.0, last: 0.33, ..BRISK };
/// For a calm stream of many types. Its checkpoints are dear, and find little that is new.
const SPARING: Rhythm = Rhythm { parts: 6.0, work: 0.25, warm_up: 32.0, first: 0.17, last: 0.25 };

impl Rhythm {
    fn of(outlook: &Outlook) -> Self {
        match outlook.is_calm() {
            true if outlook.scale.is_large() => SPARING,
            true if outlook.scale.bulk == 0.0 => EASY,
            _ => BRISK,
        }
    }

    fn length(&self, done: f64, outlook: &Outlook) -> u64 {
        let (remaining, scale) = (outlook.remaining as f64, outlook.scale);
        let total = done + remaining;
        let affordable = (self.work * total + SMALL_WORK) / scale.n_types.max(1) as f64;
        let parts = (self.parts * scale.repeats.sqrt()).min(affordable);
        let early = (self.warm_up * done).max(self.first * total);
        let late = (3.0 * remaining).max(self.last * total);
        let span = total.min(early).min(late);
        ((span / parts.clamp(self.parts, MAX_PARTS)) as u64).max(1)
    }
}

#[derive(Clone)]
pub(super) struct Period {
    pub end: u64,
    /// The factor by which a planned partner may be dearer than the cheapest neighbour.
    pub loyalty: f32,
    /// Whether the forecast may yet be right in all but its timing.
    pub counts_hold: bool,
}

impl Default for Period {
    /// Until the first costs are ready, the plan is all that is known.
    fn default() -> Self {
        Self { end: 0, loyalty: f32::MAX, counts_hold: false }
    }
}

impl Period {
    pub fn starting(position: u64, outlook: &Outlook) -> Self {
        Self {
            end: position + Rhythm::of(outlook).length(position as f64, outlook),
            loyalty: (1.0 + LOYALTY / outlook.confidence.error / outlook.scale.repeats) as f32,
            counts_hold: outlook.scale.bulk > 0.0 && outlook.confidence.counts_hold(),
        }
    }

    pub fn save(&self, record: &mut Record) {
        record.put("period.end", self.end);
        record.put("period.loyalty", f64::from(self.loyalty));
        record.put("period.counts_hold", u64::from(self.counts_hold));
    }

    pub fn stored(record: &Record) -> Result<Self> {
        let loyalty = record.real("period.loyalty")? as f32;
        let counts_hold = record.integer("period.counts_hold")? != 0;
        Ok(Self { end: record.integer("period.end")?, loyalty, counts_hold })
    }
}
