//! Hedged: follows a policy as far as a proven floor allows. It is the reservation rule of Li, Yang
//! and Ren (ICML 2023), for unit weights.
//!
//! The baseline runs alongside, on a supply of its own. The *cover* counts, at each vertex, the
//! larger of its use and ours, and so is at least the baseline's matches.
//!
//! Invariant: our matches are at least `floor` times the cover. If the baseline's choice raises the
//! cover, it has now used that vertex more than we have. Then a unit of it is free, and taking it
//! adds one match for one of cover. If its choice does not, we add as much to the matches as to
//! the cover, or more, whatever we do. So a safe choice always exists.

use serde::Serialize;

use super::{Arrival, Policy, Report, Setting, Spec};
use crate::graph::Supply;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt::unwatched;
use crate::support::limits::room_for;

#[derive(Clone)]
pub struct Parameters {
    pub policy: Box<Spec>,
    pub floor: f64,
    pub baseline: Box<Spec>,
}

/// What the floor has done so far.
#[derive(Clone, Debug, Serialize)]
pub struct Hedging {
    pub overruled: u64,
    pub baseline_size: u64,
}

#[derive(Clone)]
pub(super) struct Hedged {
    policy: Box<dyn Policy>,
    floor: f64,
    baseline: Box<dyn Policy>,
    /// Whether only the baseline is the caller's own code, which may fail.
    baseline_goes_first: bool,
    /// What the baseline has left.
    baseline_free: Supply,
    total_capacity: u64,
    cover: u64,
    overruled: u64,
}

impl Hedged {
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        ensure!((0.0..=1.0).contains(&p.floor), "floor is {}; it must be from 0 to 1", p.floor);
        let capacity = &*setting.capacity;
        room_for(capacity.bytes())?;
        Ok(Self {
            policy: p.policy.start(setting, capacity)?,
            floor: p.floor,
            baseline: p.baseline.start(setting, capacity)?,
            baseline_goes_first: p.baseline.is_external() && !p.policy.is_external(),
            baseline_free: capacity.clone(),
            total_capacity: capacity.total(),
            cover: 0,
            overruled: 0,
        })
    }

    /// The policy's choice and the baseline's. The one that may fail goes first, and the other is
    /// not interrupted, so that neither sees an arrival that is then refused.
    #[inline(always)]
    fn ask_both(&mut self, arrival: Arrival, free: &Supply) -> Result<[Option<u32>; 2]> {
        let mut sides = [(&mut *self.policy, free), (&mut *self.baseline, &self.baseline_free)];
        let first = usize::from(self.baseline_goes_first);
        let mut choices = [None; 2];
        choices[first] = sides[first].0.choose(arrival, sides[first].1)?;
        let (second, free) = &mut sides[1 - first];
        choices[1 - first] = if second.longest_step(arrival.position) == 0 {
            second.choose(arrival, free)?
        } else {
            unwatched(|| second.choose(arrival, free))?
        };
        Ok(choices)
    }

    /// Whether the baseline has used `u` more than we have, so that our next unit is in the cover.
    #[inline(always)]
    fn is_covered(&self, u: u32, free: &Supply) -> bool {
        free.units(u) > self.baseline_free.units(u)
    }

    #[inline(always)]
    fn added_cover(&self, choice: Option<u32>, free: &Supply) -> u64 {
        u64::from(choice.is_some_and(|u| !self.is_covered(u, free)))
    }

    #[inline(always)]
    fn is_safe(&self, choice: Option<u32>, free: &Supply) -> bool {
        let size = self.total_capacity - free.total() + u64::from(choice.is_some());
        // One rounding, which cannot change the sign.
        libm::fma(self.floor, (self.cover + self.added_cover(choice, free)) as f64, -(size as f64))
            <= 0.0
    }

    /// Any covered neighbour is as safe as the baseline's choice, so the policy's costs decide.
    fn fallback(&self, arrival: Arrival, theirs: u32, free: &Supply) -> u32 {
        let Some(cost) = self.policy.cost(theirs, free) else { return theirs };
        let covered = arrival.neighbors.iter().filter(|&&u| self.is_covered(u, free));
        let priced = covered.filter_map(|&u| Some((self.policy.cost(u, free)?, u)));
        priced.fold((cost, theirs), |best, other| if other.0 < best.0 { other } else { best }).1
    }
}

impl Policy for Hedged {
    #[inline]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let [mut choice, theirs] = self.ask_both(arrival, free)?;
        if let Some(theirs) = theirs {
            self.baseline_free.take(theirs, 1);
            self.cover += u64::from(self.is_covered(theirs, free));
            // The second test can fail only if we have ourselves been overruled.
            if !self.is_safe(choice, free) && self.is_covered(theirs, free) {
                let taken = self.fallback(arrival, theirs, free);
                self.policy.overrule(choice.replace(taken), taken, free);
                self.overruled += 1;
            }
        }
        self.cover += self.added_cover(choice, free);
        Ok(choice)
    }

    fn overrule(&mut self, choice: Option<u32>, taken: u32, free: &Supply) {
        self.cover += self.added_cover(Some(taken), free);
        self.cover -= self.added_cover(choice, free);
        self.policy.overrule(choice, taken, free);
    }

    fn cost(&self, u: u32, free: &Supply) -> Option<f32> {
        self.policy.cost(u, free)
    }

    fn longest_step(&self, position: u64) -> u64 {
        self.policy.longest_step(position) + self.baseline.longest_step(position)
    }

    #[inline]
    fn prefetch(&self, forecast_type: u32) {
        self.policy.prefetch(forecast_type);
    }

    #[inline]
    fn prefetch_neighbors(&self, neighbors: &[u32]) {
        self.policy.prefetch_neighbors(neighbors);
    }

    fn report(&self) -> Report {
        let baseline_size = self.total_capacity - self.baseline_free.total();
        let hedging = Some(Hedging { overruled: self.overruled, baseline_size });
        Report { hedging, ..self.policy.report() }
    }

    fn save(&self, record: &mut Record) {
        record.put_part("policy", |part| self.policy.save(part));
        record.put_part("baseline", |part| self.baseline.save(part));
        record.put_supply("baseline_free", &self.baseline_free);
        record.put("overruled", self.overruled);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        self.baseline_free = record.supply("baseline_free", &self.baseline_free)?;
        self.overruled = record.count("overruled")?;
        let untouched = free.iter().zip(self.baseline_free.iter()).map(|(a, b)| a.min(b));
        self.cover = self.total_capacity - untouched.sum::<u64>();
        self.policy.restore(&record.part("policy"), free)?;
        self.baseline.restore(&record.part("baseline"), &self.baseline_free)
    }
}
