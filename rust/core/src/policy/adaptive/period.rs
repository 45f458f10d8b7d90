//! The time from one checkpoint to the next.

use super::demand::Outlook;
use crate::record::Record;
use crate::support::error::Result;

/// The stream is cut into this many periods, or more where types repeat: prices then age faster,
/// and are cheap beside the arrivals.
const PARTS: f64 = 8.0;
const MAX_PARTS: f64 = 128.0;
/// A checkpoint reads every type, even one that never comes. So the parts times the types stay
/// within the arrivals, plus this much that nobody will notice.
const SMALL_WORK: f64 = 50_000.0;
/// At this error, a planned partner may cost twice the cheapest neighbour.
const LOYALTY: f64 = 0.04;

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
        let (done, remaining) = (position as f64, outlook.remaining as f64);
        let (total, repeats) = (done + remaining, outlook.scale.repeats);
        let affordable = (total + SMALL_WORK) / outlook.scale.n_types.max(1) as f64;
        let parts = (PARTS * repeats.sqrt()).min(affordable).clamp(PARTS, MAX_PARTS);
        // Periods are shorter while little is known, and again near the end.
        let span = total.min(8.0 * done).min(3.0 * remaining).max(
            total / if outlook.scale.n_edges > 1 << 20 { super::knob("SHORT", 16.0) } else { 16.0 },
        );
        Self {
            end: position + ((span / parts) as u64).max(1),
            loyalty: (1.0 + LOYALTY / outlook.confidence.error / repeats) as f32,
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
