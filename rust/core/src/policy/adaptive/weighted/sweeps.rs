//! Keeps the prices current by sweeps that never end. Each arrival pays for a piece of one, by
//! count and not by the clock, so no call is slow and one seed gives one result.

use super::background::{Background, KEPT, Level};
use super::belief::{Belief, Mix};
use super::prices::{Market, Prices};
use super::returns::Window;
use crate::graph::Supply;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt;

/// Work is counted in edges. It is done in pieces of at least this much.
const PIECE: f64 = 512.0;
/// A vertex is settled in the time of this many edges.
const VERTEX_WORK: usize = 4;
const LOOKAHEAD: usize = 4;
/// A stream gets as many sweeps as this work pays for, within the next two bounds.
const STREAM_WORK: f64 = 4e6;
const FEWEST_SWEEPS: f64 = 16.0;
const MOST_SWEEPS: f64 = 1000.0;
const MOST_OPENING_SWEEPS: f64 = 200.0;
const MOST_SWEEPS_PER_ARRIVAL: f64 = 8.0;

/// What a sweep reads.
pub(super) struct Scene<'a> {
    pub belief: &'a Belief,
    pub background: &'a Background,
    pub window: Window,
    pub free: &'a Supply,
    pub capacity: &'a Supply,
}

impl Scene<'_> {
    fn level(&self) -> Level {
        let supply = self.window.supply(self.free.total(), || self.capacity.total());
        let level = self.background.level(self.window.arrivals, supply);
        let scale = self.belief.scale();
        Level { price: level.price / scale, offer: level.offer / scale, ..level }
    }

    fn sweep_work(&self, mix: &Mix) -> f64 {
        (self.belief.size(mix) + VERTEX_WORK * self.free.len() + KEPT) as f64
    }
}

#[derive(Clone)]
pub(super) struct Sweeps {
    pub prices: Prices,
    /// The next example to bid, and then the next vertex to settle.
    next_example: usize,
    next_vertex: usize,
    /// The work that has been paid for, and what each arrival adds to it.
    credit: f64,
    pub fee: f64,
    /// The share of the forecast in the demand that the prices have last met.
    trust: f64,
}

impl Sweeps {
    pub fn new(n_offline: usize) -> Result<Self> {
        let prices = Prices::new(n_offline)?;
        Ok(Self { prices, next_example: 0, next_vertex: 0, credit: 0.0, fee: PIECE, trust: 0.0 })
    }

    /// Finds the first prices, from the forecast.
    pub fn open(&mut self, scene: &Scene) -> Result<()> {
        let mix = scene.belief.mix();
        let work = scene.sweep_work(&mix);
        let sweeps = (STREAM_WORK / 4.0 / work).clamp(FEWEST_SWEEPS, MOST_OPENING_SWEEPS);
        for _ in 0..sweeps as usize {
            loop {
                self.credit = f64::from(1 << 18);
                interrupt::check()?;
                if self.go_on(scene, mix) {
                    break;
                }
            }
        }
        self.credit = 0.0;
        Ok(())
    }

    /// Does one arrival's work. Returns whether it stopped between two sweeps' bids.
    #[inline]
    pub fn advance(&mut self, scene: &Scene) -> bool {
        self.credit += self.fee;
        if self.credit >= PIECE {
            let mix = scene.belief.mix();
            self.fee = fee(scene.sweep_work(&mix), scene.belief);
            if mix.trust() < self.trust / 4.0 && self.trust > 0.5 {
                // Sweeps would take long to undo what the forecast has done.
                self.prices.level_at(scene.level().price);
                (self.next_example, self.next_vertex, self.trust) = (0, 0, 0.0);
            }
            while self.go_on(scene, mix) {}
        }
        self.next_example == 0 || self.next_example == usize::MAX
    }

    /// Spends the credit until the end of this sweep. Returns whether it got there.
    fn go_on(&mut self, scene: &Scene, mix: Mix) -> bool {
        if !(self.bid(scene, mix) && self.settle(scene, mix)) {
            return false;
        }
        (self.next_example, self.next_vertex, self.trust) = (0, 0, mix.trust());
        true
    }

    fn bid(&mut self, scene: &Scene, mix: Mix) -> bool {
        let (belief, (n_forecast, n_all)) = (scene.belief, scene.belief.n_examples());
        let open = if scene.window.comeback > 0.0 { scene.capacity } else { scene.free };
        let start = if mix.trust() > 0.0 { 0 } else { n_forecast };
        let end = if mix.past == [0.0; 2] { n_forecast } else { n_all };
        let (mix, past_factor) = (belief.per_arrival(mix), 1.0 / belief.scale());
        let is_large = scene.free.len() > 1 << 13;
        for i in self.next_example.max(start)..end {
            if self.credit <= 0.0 {
                self.next_example = i;
                return false;
            }
            if is_large && i + LOOKAHEAD < end {
                self.prices.prefetch(belief.example(i + LOOKAHEAD, &mix).row.neighbors);
            }
            let example = belief.example(i, &mix);
            self.credit -= (1 + example.row.neighbors.len()) as f64;
            if example.share > 0.0 {
                let factor = if example.is_forecast { 1.0 } else { past_factor };
                self.prices.bid(example.row, factor, example.share, open);
            }
        }
        self.next_example = usize::MAX;
        true
    }

    fn settle(&mut self, scene: &Scene, mix: Mix) -> bool {
        let Scene { window, free, capacity, .. } = scene;
        if self.credit <= 0.0 {
            return false;
        }
        let background = if mix.background > 0.0 { scene.level() } else { Level::default() };
        let market =
            Market { arrivals: window.arrivals, background_share: mix.background, background };
        let end =
            (self.next_vertex + self.credit.max(PIECE) as usize / VERTEX_WORK).min(free.len());
        for u in self.next_vertex as u32..end as u32 {
            self.prices.settle(u, window.supply(free.units(u), || capacity.units(u)), market);
        }
        let level_work = if end == free.len() { KEPT } else { 0 };
        self.credit -= (VERTEX_WORK * (end - self.next_vertex) + level_work) as f64;
        self.next_vertex = end;
        end == free.len()
    }

    pub fn save(&self, record: &mut Record) {
        self.prices.save(record);
        record.put("sweep.next_example", u64::try_from(self.next_example).unwrap_or(u64::MAX));
        record.put("sweep.next_vertex", self.next_vertex as u64);
        record.put("sweep.books", vec![self.credit, self.fee, self.trust]);
    }

    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.prices.restore(record)?;
        self.next_example = record.integer("sweep.next_example")?.try_into().unwrap_or(usize::MAX);
        self.next_vertex = record.count("sweep.next_vertex")? as usize;
        let books = record.signed_reals("sweep.books", 3)?;
        (self.credit, self.fee, self.trust) = (books[0], books[1], books[2]);
        ensure!(
            self.next_vertex <= n_offline && self.credit.max(self.fee) < 1e12,
            "the sweep is out of range"
        );
        Ok(())
    }
}

/// What an arrival pays, if a sweep takes `work`.
fn fee(work: f64, belief: &Belief) -> f64 {
    let (done, horizon) = (belief.position as f64, belief.horizon.max(1) as f64);
    let sweeps = (STREAM_WORK / work).clamp(FEWEST_SWEEPS, MOST_SWEEPS);
    // Prices move fastest while little is known, and near the end.
    let early = (8.0 * done).max(work / 4.0);
    let late = (4.0 * (horizon - done)).max(horizon / 4.0);
    work * (sweeps / horizon.min(early).min(late)).min(MOST_SWEEPS_PER_ARRIVAL)
}
