//! What is to come, as a mix of examples: the forecast's rows, rescaled, and the past arrivals.

mod cell;
mod odds;
mod past;
mod profile;
mod reading;
mod scale;

use std::sync::Arc;

use crate::forecast::Forecast;
use crate::graph::{Row, Supply};
use crate::policy::Arrival;
use crate::record::Record;
use crate::support::error::Result;
use cell::{Cell, LIKELY_BANDS, chance};
pub(super) use odds::Mix;
use odds::{Chances, Odds};
use past::Past;
use reading::Reading;

/// The recent past fades by half in each of this many parts of the horizon.
const EPOCHS: u64 = 32;
const SHORTEST_EPOCH: u64 = 16;
/// A source with less of the demand than this is left out.
const NEGLIGIBLE: f64 = 0.004;
/// The forecast's weights count as this many arrivals in the background's.
const FORECAST_BANDS: f64 = 8.0;

#[derive(Clone)]
pub(super) struct Belief {
    reading: Option<Reading>,
    past: Past,
    odds: Odds,
    /// The arrivals so far, and those expected in all.
    pub position: u64,
    pub horizon: u64,
}

/// A row that stands for a share of the arrivals to come.
pub(super) struct Example<'a> {
    pub row: Row<'a>,
    pub share: f64,
    pub is_forecast: bool,
}

impl Belief {
    pub fn new(forecast: Option<&Arc<Forecast>>, horizon: u64) -> Result<Self> {
        let reading = forecast.map(Reading::new).transpose()?;
        let odds = Odds::new(reading.is_some(), reading.as_ref().is_some_and(Reading::has_clock));
        Ok(Self { reading, past: Past::new(), odds, position: 0, horizon })
    }

    /// The real weights over the forecast's.
    #[inline]
    pub fn scale(&self) -> f64 {
        self.reading.as_ref().map_or(1.0, |reading| libm::exp2(reading.scale.octaves))
    }

    /// The arrivals so far that were exactly of each of the forecast's types.
    pub fn seen(&self) -> &[u64] {
        self.reading.as_ref().map_or(&[], |reading| &reading.seen)
    }

    /// An error changes nothing.
    pub fn observe(&mut self, arrival: Arrival, capacity: &Supply) -> Result<()> {
        self.past.remember(arrival.row(), capacity.len())?;
        if let Some(cell) = Cell::of(arrival.row()) {
            self.judge(cell, arrival.forecast_type, capacity);
        }
        self.position += 1;
        if self.position.is_multiple_of((self.horizon / EPOCHS).max(SHORTEST_EPOCH)) {
            self.past.epoch += 1;
        }
        let progress = self.progress();
        if let Some(reading) = &mut self.reading {
            reading.recognise(arrival);
            reading.advance(progress);
        }
        Ok(())
    }

    fn progress(&self) -> f64 {
        self.position as f64 / self.horizon.max(1) as f64
    }

    /// Weighs each guess by the chance that it gave this cell.
    fn judge(&mut self, cell: Cell, forecast_type: Option<u32>, capacity: &Supply) {
        let (totals, progress) = (self.past.total.counts(self.past.epoch), self.progress());
        let [own, at_vertex, in_band] = self.past.count(cell);
        let mut band_chance = (in_band[1] + 1.0 / LIKELY_BANDS) / (totals[1] + 1.0);
        let mut forecast = [0.0; 4];
        if let Some(reading) = &mut self.reading {
            let keys = reading.find(cell, forecast_type);
            let lean = FORECAST_BANDS / (FORECAST_BANDS + totals[1] + 1.0);
            band_chance += lean * (reading.share_of_key(keys[2]) - band_chance);
            forecast = reading.chances(keys, band_chance);
            reading.observe(cell, keys, self.position, progress, forecast_type.is_some());
        }
        let past = [0, 1].map(|part| odds::Past {
            count: totals[part],
            chance: chance(own[part], at_vertex[part], totals[part], band_chance),
        });
        let by_units = capacity.units(cell.vertex) as f64 / capacity.total().max(1) as f64;
        let background = 0.5 * (by_units + 1.0 / capacity.len() as f64) * band_chance;
        self.odds.observe(&Chances { forecast, background, past });
        self.odds.end_lull(1.0 / self.horizon.max(2) as f64);
    }

    pub fn mix(&self) -> Mix {
        let familiar = self.reading.as_ref().map_or(0, |reading| reading.n_familiar);
        let familiarity = (familiar + 1) as f64 / (self.position + 1) as f64;
        self.odds
            .mix(self.past.total.counts(self.past.epoch), familiarity)
            .without_shares_below(NEGLIGIBLE)
    }

    /// The number of examples from the forecast, which come first, and of all.
    pub fn n_examples(&self) -> (usize, usize) {
        let forecast = self.reading.as_ref().map_or(0, |reading| reading.forecast.types().len());
        (forecast, forecast + self.past.generations.iter().map(|g| g.types.len()).sum::<usize>())
    }

    /// The edges and rows that a sweep reads.
    pub fn size(&self, mix: &Mix) -> usize {
        let forecast =
            self.reading.iter().filter(|_| mix.trust() > 0.0).map(|r| &**r.forecast.types());
        let past = self.past.generations.iter().filter(|_| mix.past != [0.0; 2]).map(|g| &g.types);
        forecast.chain(past).map(|types| types.len() + types.items().len()).sum()
    }

    /// What [`Belief::example`] needs: `mix`, with the past's shares for one arrival of it.
    pub fn per_arrival(&self, mix: Mix) -> Mix {
        let [older, newer] =
            self.past.generations.each_ref().map(|g| g.total.counts(self.past.epoch));
        Mix { past: [0, 1].map(|i| mix.past[i] / (older[i] + newer[i]).max(1e-9)), ..mix }
    }

    #[inline]
    pub fn example(&self, mut i: usize, mix: &Mix) -> Example<'_> {
        if let Some(reading) = &self.reading {
            let types = reading.forecast.types();
            if i < types.len() {
                let share = reading.share(i as u32, mix.forecast, self.position);
                return Example { row: types.row(i as u32), share, is_forecast: true };
            }
            i -= types.len();
        }
        let [older, newer] = &self.past.generations;
        let (generation, i) = i.checked_sub(older.types.len()).map_or((older, i), |i| (newer, i));
        let [all, recent] = generation.tallies[i].counts(self.past.epoch);
        let share = mix.past[0] * all + mix.past[1] * recent;
        Example { row: generation.types.row(i as u32), share, is_forecast: false }
    }

    /// Only between sweeps, since it renumbers the examples.
    pub fn make_room(&mut self, n_offline: usize) {
        self.past.make_room(n_offline);
    }

    pub fn save(&self, record: &mut Record) {
        self.reading.iter().for_each(|reading| reading.save(record));
        self.past.save(record);
        self.odds.save(record);
        record.put("position", self.position);
        record.put("expected", self.horizon);
    }

    pub fn restore(&mut self, record: &Record, n_offline: usize) -> Result<()> {
        self.reading.iter_mut().try_for_each(|reading| reading.restore(record))?;
        (self.position, self.horizon) = (record.count("position")?, record.count("expected")?);
        self.past.restore(record, n_offline)?;
        self.odds.restore(record)
    }
}
