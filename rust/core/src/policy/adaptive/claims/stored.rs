//! The facts and the scratch of [`OfClaims`], as [`super::super::stored`] describes them.

use super::evidence::Moment;
use super::lengths::{Line, Stays};
use super::recent::{Page, Recent};
use super::table::Table;
use super::trust::Verdict;
use super::{OfClaims, Tally};
use crate::graph::Books;
use crate::policy::adaptive::demand::Prospect;
use crate::policy::adaptive::schedule::Schedule;
use crate::policy::adaptive::spread::Spread;
use crate::policy::adaptive::stored::{put_scratch, scratch_of};
use crate::policy::{Envelope, Hold};
use crate::record::Record;
use crate::support::error::{Result, ensure};

impl OfClaims {
    pub(super) fn save_to(&self, facts: &mut Record) {
        let Tally { stays, taken, cancelled, last, is_timed, is_anchored } = self.tally;
        facts.put("started_at", self.start);
        facts.put("verdict", vec![self.verdict.trust, self.verdict.scale]);
        facts.put("tally", vec![taken, cancelled, last, is_timed.into(), is_anchored.into()]);
        facts.put_part("recent", |part| self.recent.save(part, self.is_weighted));
        facts.put_part("latest", |part| self.page.save(part));
        stays.save(facts);
        self.volume.save(facts);

        let mut scratch = Record::default();
        self.table.save(&mut scratch);
        self.schedule.save(&mut scratch);
        scratch.put("held", self.held.clone());
        scratch.put("memory", self.memory as u64);
        scratch.put("steps", self.steps);
        if let Some(snapshot) = self.checkpoint.as_ref().map(Spread::task) {
            let (capacity, free) = (snapshot.capacity.most.clone(), snapshot.free.clone());
            scratch.put_part("checkpoint", |part| {
                part.put_books(&Books { capacity, free, surplus: 0 });
                snapshot.evidence.moment.save(part);
                put_holds(part, "holds", &snapshot.holds);
                put_holds(part, "closures", &snapshot.capacity.closures);
                put_holds(part, "late", &self.late);
            });
        }
        put_scratch(facts, scratch);
    }

    pub(super) fn restore_from(&mut self, facts: &Record, n_offline: usize) -> Result<()> {
        let (x, stays) = (facts.signed_reals("tally", 5)?, Stays::stored(facts)?);
        let (is_timed, is_anchored) = (x[3] > 0.0, x[4] > 0.0);
        self.tally =
            Tally { stays, taken: x[0], cancelled: x[1], last: x[2], is_timed, is_anchored };
        let verdict = facts.reals("verdict", 2)?;
        self.verdict = Verdict { trust: verdict[0], scale: verdict[1] };
        self.start = facts.count("started_at")?;
        self.page = Page::stored(&facts.part("latest"), n_offline, self.is_weighted)?;
        self.volume.restore(facts)?;
        let scratch = scratch_of(facts);
        let part =
            scratch.as_ref().map(|own| own.part("checkpoint")).filter(|own| own.has("moment"));
        let books = part.as_ref().map(Record::books).transpose()?;
        // A checkpoint under way must know every resource of its examples.
        let known = books.as_ref().map_or(n_offline, |books| books.free.len());
        ensure!(known <= n_offline, "the checkpoint has another offline side");
        self.recent = Recent::stored(&facts.part("recent"), known, self.is_weighted)?;

        let Some(scratch) = scratch else { return Ok(()) };
        self.table = Table::stored(&scratch)?.into();
        self.held = scratch.signed_reals("held", self.table.cells.len())?;
        self.schedule = Schedule::stored(&scratch)?;
        (self.memory, self.steps) = (scratch.integer("memory")? as usize, scratch.count("steps")?);
        if let Some((part, Books { capacity, free, .. })) = part.zip(books) {
            let closures = part.optional("closures", holds)?.unwrap_or_default();
            let capacity = Envelope { most: capacity, closures };
            let snapshot =
                self.snapshot(Moment::stored(&part)?, capacity, free, holds(&part, "holds")?);
            (self.checkpoint, self.late) = (Some(Spread::new(snapshot, ())), holds(&part, "late")?);
        }
        Ok(())
    }
}

fn put_holds(record: &mut Record, name: &str, holds: &[Hold]) {
    let fields = |hold: &Hold| [hold.units, hold.start, hold.end.min(f64::MAX)];
    record.put(name, holds.iter().map(|hold| hold.vertex).collect::<Vec<_>>());
    record.put(&format!("{name}.terms"), holds.iter().flat_map(fields).collect::<Vec<_>>());
}

fn holds(record: &Record, name: &str) -> Result<Vec<Hold>> {
    let vertices = record.ids(name, usize::MAX)?;
    let terms = record.signed_reals(&format!("{name}.terms"), 3 * vertices.len())?;
    let hold = |(vertex, &[units, start, end]): (u32, &[f64; 3])| Hold {
        vertex,
        units,
        start,
        end: if end == f64::MAX { f64::INFINITY } else { end },
    };
    Ok(vertices.into_iter().zip(terms.as_chunks().0).map(hold).collect())
}

impl Moment {
    fn save(self, record: &mut Record) {
        let Self { now, until, most, length, standing, .. } = self;
        let Prospect { remaining, spread, progress } = self.prospect;
        let flags = [self.reads_log, self.is_anchored, self.tells_ends].map(f64::from);
        let numbers = [now, until, most, length, standing, remaining, spread, progress];
        record.put("position", self.position);
        record.put(
            "moment",
            [&numbers[..], &flags, &[self.line.mean_weight, self.line.elasticity]].concat(),
        );
    }

    fn stored(record: &Record) -> Result<Self> {
        let x = record.signed_reals("moment", 13)?;
        Ok(Self {
            position: record.count("position")?,
            now: x[0],
            until: x[1],
            most: x[2],
            length: x[3],
            line: Line { mean_weight: x[11], elasticity: x[12] },
            standing: x[4],
            prospect: Prospect { remaining: x[5], spread: x[6], progress: x[7] },
            reads_log: x[8] > 0.0,
            is_anchored: x[9] > 0.0,
            tells_ends: x[10] > 0.0,
        })
    }
}
