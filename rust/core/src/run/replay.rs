//! Plays an instance's requests one by one, as live calls with their times, spans and sizes.

use crate::graph::{NONE, Row};
use crate::instance::Instance;
use crate::run::claims::Timing;
use crate::run::{Fault, Matcher, Terms};
use crate::support::error::{Result, ensure};
use crate::support::interrupt::Pace;
use crate::support::prefetch::{AHEAD, prefetch};
use crate::time::Span;

/// One request of a replay, once the clock has reached it.
pub(super) struct Request<'a> {
    pub vertex: usize,
    pub row: Row<'a>,
    pub terms: Terms<'a>,
    pub timing: Timing,
}

impl Matcher {
    /// Hands these `vertices` of `batch` to `decide`, each at the time of its entry in `timed_as`,
    /// and replaces each by its partner or [`NONE`]. An error leaves the matcher half way.
    #[inline(always)]
    pub(super) fn replay(
        &mut self,
        batch: &Instance,
        timed_as: Option<&[u32]>,
        vertices: &mut [u32],
        mut decide: impl FnMut(&mut Self, &Request) -> Result<Option<u32>>,
    ) -> Result<()> {
        let (type_of, times, mut pace) = (batch.type_of()?, batch.times(), Pace::default());
        let origin = self.setting.origin;
        if let Some(first) = times.and_then(|times| times.earliest()) {
            self.setting.origin_for(first, "each arrival's time")?;
        }
        if batch.has_spans_or_sizes() {
            self.begin_claims().inspect_err(|_| self.setting.origin = origin)?;
        }
        for i in 0..vertices.len() {
            if let Some(&[later, .., last]) = vertices.get(i + AHEAD..i + 4 * AHEAD) {
                prefetch(&type_of, last as usize);
                batch.prefetch_terms(last as usize);
                batch.types().prefetch_row(type_of[later as usize]);
                prefetch(batch.units(later as usize), 0);
            }
            let vertex = vertices[i] as usize;
            let at = times.map(|times| &times.at()[timed_as.map_or(i, |rows| rows[i] as usize)]);
            self.move_to(at)?;
            let row = batch.types().row(type_of[vertex]);
            let span = times.map_or(Span::default(), |times| times.span(vertex));
            let terms = Terms { span, units: batch.units(vertex), ..Terms::default() };
            let request = Request { vertex, row, terms, timing: self.timing(at, span)? };
            vertices[i] = decide(self, &request)?.unwrap_or(NONE);
            pace.step(16 + row.neighbors.len())?;
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn decide_request(&mut self, request: &Request) -> Result<Option<u32>> {
        self.decide_claim(request.row, request.terms, &request.timing, 0)
    }

    /// Records each request of `batch` on its entry in `partners`, if that is a neighbour that has
    /// room, and returns the partners that stand. They add no value. An error leaves it half way.
    pub fn record_many(&mut self, batch: &Instance, partners: &[u32]) -> Result<Vec<u32>> {
        self.check_range(batch.types().items())?;
        ensure!(partners.len() as u64 == batch.n_online(), "each request needs its partner");
        let mut vertices = Vec::from_iter(0..partners.len() as u32);
        self.replay(batch, None, &mut vertices, |matcher, request| {
            let u = partners[request.vertex];
            let Ok(edge) = request.row.neighbors.binary_search(&u) else { return Ok(None) };
            let terms = Terms { units: &[request.terms.size(edge) as f64], ..request.terms };
            match matcher.record_claim((u, 0.0), terms, &request.timing, 0) {
                Ok(()) => Ok(Some(u)),
                Err(Fault::Other(error)) => Err(error),
                Err(_) => Ok(None),
            }
        })?;
        Ok(vertices)
    }
}
