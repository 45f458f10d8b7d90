//! Dual descent (Balseiro, Lu and Mirrokni): a price for each offline vertex, moved by the gap
//! between its use and an even pace. A claim with an end uses its units times its length, and the
//! pace is then the clock's.

use super::{Arrival, Claim, Event, News, Policy, Setting};
use crate::graph::{Change, Supply};
use crate::record::Record;
use crate::support::error::{Result, invalid};
use crate::support::limits::{MIN_WEIGHT, room_for};
use serde::Deserialize;

#[derive(Clone, Deserialize)]
pub struct Parameters {
    /// η, in units of the heaviest weight so far over √n.
    pub step: f64,
}

#[derive(Clone)]
pub(super) struct DualDescent {
    step: f64,
    /// The arrivals expected since the stream began, n.
    horizon: f64,
    heaviest: f64,
    /// The mean use of the claims' edges, and their number. Prices are for a use of 1.
    usual: (f64, f64),
    /// The time of the last claim with an end.
    last_at: Option<f64>,
    /// The sum of η/n so far. A price falls by its vertex's capacity times this.
    clock: f64,
    /// Each price as it was when last written, and the clock then.
    prices: Vec<f64>,
    written_at: Vec<f64>,
}

fn horizon_of(setting: &Setting) -> Option<f64> {
    setting.horizon.map(|horizon| (setting.start + horizon).max(1) as f64)
}

impl DualDescent {
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        let needs = || invalid!("DualDescent needs a forecast or a horizon; pass one of them");
        let n_offline = setting.capacity.len();
        room_for(16 * n_offline as u64)?;
        Ok(Self {
            step: p.step,
            horizon: horizon_of(setting).ok_or_else(needs)?,
            heaviest: 0.0,
            usual: (1.0, 0.0),
            last_at: None,
            clock: 0.0,
            prices: vec![0.0; n_offline],
            written_at: vec![0.0; n_offline],
        })
    }

    fn eta(&self) -> f64 {
        self.step * self.heaviest / self.horizon.sqrt() / (self.usual.0 * self.usual.0)
    }

    #[inline]
    fn price_at(&self, u: u32, capacity: u64) -> f64 {
        let fall = capacity as f64 * (self.clock - self.written_at[u as usize]);
        (self.prices[u as usize] - fall).max(0.0)
    }

    #[inline]
    fn price_for(&self, u: u32, arrival: Arrival) -> f64 {
        let now = |claim: &Claim| claim.books.capacity_now(u);
        self.price_at(u, arrival.claim.map_or_else(|| arrival.capacity.units(u), now))
    }

    fn write(&mut self, u: u32, price: f64) {
        (self.prices[u as usize], self.written_at[u as usize]) = (price.max(0.0), self.clock);
    }

    fn extend_to(&mut self, n_offline: usize) {
        self.prices.resize(n_offline, 0.0);
        self.written_at.resize(n_offline, 0.0);
    }

    fn choose_claim(&mut self, arrival: Arrival, claim: &Claim, room: &Supply) -> Option<u32> {
        let mut best = (0.0, None);
        for (i, (u, weight)) in arrival.row().edges().enumerate() {
            let used = use_of(claim, i);
            let gain = weight - used * self.price_for(u, arrival);
            if gain > best.0 && room.has(u) {
                best = (gain, Some((u, used)));
            }
            if used > 0.0 {
                self.usual.1 += 1.0;
                self.usual.0 += (used - self.usual.0) / self.usual.1;
                self.usual.0 = self.usual.0.max(MIN_WEIGHT);
                self.heaviest = self.heaviest.max(weight);
            }
        }
        if let Some((u, used)) = best.1 {
            self.write(u, self.price_for(u, arrival) + self.eta() * used);
        }
        if claim.end.is_infinite() {
            self.clock += self.eta() / self.horizon;
        }
        best.1.map(|(u, _)| u)
    }
}

fn use_of(claim: &Claim, i: usize) -> f64 {
    claim.units(i) * if claim.end.is_finite() { claim.end - claim.start } else { 1.0 }
}

impl Policy for DualDescent {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        if let Some(claim) = arrival.claim {
            self.get_ready(arrival, free)?;
            return Ok(self.choose_claim(arrival, claim, free));
        }
        let best = arrival.row().best(free, |u, weight| weight - self.price_for(u, arrival));
        let choice = best.filter(|&(_, gain)| gain > 0.0).map(|(u, _)| u);
        self.heaviest = arrival.row().edges().fold(self.heaviest, |most, (_, w)| most.max(w));
        if let Some(u) = choice {
            self.write(u, self.price_for(u, arrival) + self.eta());
        }
        self.clock += self.eta() / self.horizon;
        Ok(choice)
    }

    fn peek(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<Option<u32>>> {
        let best = || arrival.row().best(free, |u, weight| weight - self.price_for(u, arrival));
        Ok(arrival.claim.is_none().then(|| best().filter(|&(_, gain)| gain > 0.0).map(|(u, _)| u)))
    }

    fn get_ready(&mut self, arrival: Arrival, _: &Supply) -> Result<()> {
        if let Some(claim) = arrival.claim.filter(|claim| claim.end.is_finite()) {
            let now = arrival.at.unwrap_or(claim.start);
            let last = self.last_at.unwrap_or(now);
            self.clock += self.eta() * (now - last).max(0.0);
            // The clock goes back only from a wrong time. Starts come in any order.
            self.last_at = Some(arrival.at.unwrap_or(now.max(last)));
        }
        Ok(())
    }

    /// A release takes back the rise that its match caused.
    fn resupply(&mut self, change: Change, free: &Supply) {
        self.extend_to(free.len());
        let released = if change.is_release { change.after - change.before } else { 0 };
        let price = self.price_at(change.vertex, change.former_capacity());
        self.write(change.vertex, price - self.eta() * released as f64);
    }

    fn hear(&mut self, event: Event) {
        match event {
            Event::Released { vertex, units } => {
                let price = self.prices[vertex as usize] - self.eta() * units as f64;
                self.prices[vertex as usize] = price.max(0.0);
            }
            Event::Capacity { n_offline } => self.extend_to(n_offline),
            _ => {}
        }
    }

    fn goes_on_with(&mut self, news: News, _: &Supply) -> Result<bool> {
        self.horizon = horizon_of(news.setting).unwrap_or(self.horizon);
        Ok(true)
    }

    fn prices(&self, arrival: Arrival, _: &Supply) -> Option<Vec<f64>> {
        let used = |i: usize| arrival.claim.map_or(1.0, |claim| use_of(claim, i));
        let neighbors = arrival.neighbors.iter().enumerate();
        Some(neighbors.map(|(i, &u)| self.price_for(u, arrival) * used(i)).collect())
    }

    fn reads_horizon(&self) -> bool {
        true
    }

    fn save(&self, record: &mut Record) {
        record.put("heaviest", self.heaviest);
        record.put("clock", self.clock);
        record.put("usual", vec![self.usual.0, self.usual.1]);
        record.put_some("last_at", self.last_at);
        record.put("prices", self.prices.clone());
        record.put("prices.written_at", self.written_at.clone());
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        (self.heaviest, self.clock) = (record.real("heaviest")?, record.real("clock")?);
        if let Some(usual) = record.optional("usual", |record, name| record.reals(name, 2))? {
            self.usual = (usual[0].max(MIN_WEIGHT), usual[1]);
        }
        self.last_at = record.optional("last_at", Record::real)?;
        self.prices = record.reals("prices", free.len())?;
        self.written_at = record.reals("prices.written_at", free.len())?;
        Ok(())
    }
}
