//! Hedged: follows a policy as far as a proven floor allows. It is the reservation rule of Li, Yang
//! and Ren (ICML 2023), for unit weights.
//!
//! The baseline runs alongside, on books of its own. Our *debt* is the units that it has free and
//! we do not, and the *cover* is its matches plus our debt.
//!
//! Invariant: our matches are at least `floor` times the cover. If the baseline's choice raises the
//! cover, we now have more of that vertex free than it has. Then taking a unit adds one match and
//! no debt. If its choice does not, we add as much to the matches as to the cover, or more,
//! whatever we do. So a safe choice always exists. A change of supply adds no debt, because the
//! baseline gains no more than we do.

use std::ops::{Deref, DerefMut};

use serde::Serialize;

use super::ranking::Ranking;
use super::{Arrival, News, Notice, Policy, Report, Setting, Spec, news};
use crate::graph::{Books, Change, Supply};
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::interrupt::unwatched;
use crate::support::limits::room_for;
use crate::support::sift::sift;

/// The floor is held in fixed point, so that its test is exact. One below 2⁻¹¹ is rounded up.
const FLOOR_BITS: u32 = 63;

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
    parameters: Parameters,
    floor: u64,
    /// As it was at the start, for [`Policy::restore`] alone.
    setting: Setting,
    policy: Box<dyn Policy>,
    baseline: Baseline,
    /// Whether only the baseline is the caller's own code, which may fail.
    baseline_goes_first: bool,
    baseline_books: Books,
    /// Our matches.
    size: u64,
    cover: u64,
    overruled: u64,
}

/// The usual one is known by its type, so that its choice is compiled into ours.
#[derive(Clone)]
enum Baseline {
    Ranking(Ranking),
    Other(Box<dyn Policy>),
}

impl Baseline {
    fn start(spec: &Spec, setting: &Setting) -> Result<Self> {
        match spec {
            Spec::Ranking {} => Ranking::new(setting.seed, &setting.capacity).map(Self::Ranking),
            _ => spec.start(setting, &setting.capacity).map(Self::Other),
        }
    }
}

impl Deref for Baseline {
    type Target = dyn Policy;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Ranking(ranking) => ranking,
            Self::Other(other) => &**other,
        }
    }
}

impl DerefMut for Baseline {
    fn deref_mut(&mut self) -> &mut Self::Target {
        match self {
            Self::Ranking(ranking) => ranking,
            Self::Other(other) => &mut **other,
        }
    }
}

impl Hedged {
    /// It is started only with all units free.
    pub fn new(p: &Parameters, setting: &Setting) -> Result<Self> {
        ensure!((0.0..=1.0).contains(&p.floor), "floor is {}; it must be from 0 to 1", p.floor);
        let capacity = &*setting.capacity;
        room_for(capacity.bytes())?;
        Ok(Self {
            parameters: p.clone(),
            floor: (p.floor * (1u64 << FLOOR_BITS) as f64).ceil() as u64,
            setting: setting.clone(),
            policy: p.policy.start(setting, capacity)?,
            baseline: Baseline::start(&p.baseline, setting)?,
            baseline_goes_first: p.baseline.is_external() && !p.policy.is_external(),
            baseline_books: Books::new(setting.capacity.clone()),
            size: 0,
            cover: 0,
            overruled: 0,
        })
    }

    /// The baseline's own view of `setting`.
    fn for_baseline(&self, setting: &Setting) -> Setting {
        Setting { capacity: self.baseline_books.capacity.clone(), ..setting.clone() }
    }

    /// The policy's choice and the baseline's. The one that may fail goes first, and the other is
    /// not interrupted, so that neither sees an arrival that is then refused.
    #[inline(always)]
    fn ask_both(&mut self, arrival: Arrival, free: &Supply) -> Result<[Option<u32>; 2]> {
        let (policy, their_free) = (&mut *self.policy, &self.baseline_books.free);
        Ok(match &mut self.baseline {
            Baseline::Ranking(ranking) => {
                let theirs = ranking.pick(arrival, their_free);
                [policy.choose(arrival, free)?, theirs.map(|u| ranking.take(u, their_free))]
            }
            Baseline::Other(baseline) if self.baseline_goes_first => {
                let theirs = baseline.choose(arrival, their_free)?;
                [choose_unwatched(policy, arrival, free)?, theirs]
            }
            Baseline::Other(baseline) => [
                policy.choose(arrival, free)?,
                choose_unwatched(&mut **baseline, arrival, their_free)?,
            ],
        })
    }

    /// Whether we have more of `u` free than the baseline, so that our next unit adds no debt.
    #[inline(always)]
    fn is_covered(&self, u: u32, free: &Supply) -> bool {
        free.units(u) > self.baseline_books.free.units(u)
    }

    #[inline(always)]
    fn added_cover(&self, choice: Option<u32>, free: &Supply) -> u64 {
        choice.map_or(0, |u| u64::from(!self.is_covered(u, free)))
    }

    #[inline(always)]
    fn is_safe(&self, choice: Option<u32>, free: &Supply) -> bool {
        let size = self.size + u64::from(choice.is_some());
        let cover = self.cover + self.added_cover(choice, free);
        u128::from(size) << FLOOR_BITS >= u128::from(self.floor) * u128::from(cover)
    }

    /// Any covered neighbour is as safe as the baseline's choice, so the policy's costs decide.
    fn fallback(&self, neighbors: &[u32], theirs: u32, free: &Supply) -> u32 {
        let Some(cost) = self.policy.cost(theirs, free) else { return theirs };
        let (mut best, their_free) = ((cost, theirs), &self.baseline_books.free);
        // Where most vertices are neighbours, the covered ones are found faster 64 at a time.
        let is_wide =
            free.is_single() && their_free.is_single() && neighbors.len() > free.len() / 2;
        let mut compare = |u: u32| {
            if let Some(cost) = self.policy.cost(u, free)
                && cost < best.0
                && (!is_wide || neighbors.binary_search(&u).is_ok())
            {
                best = (cost, u);
            }
        };
        if is_wide {
            free.lacking_in(their_free).for_each(compare);
        } else {
            sift(neighbors, |u| self.is_covered(u, free), |i| compare(neighbors[i]));
        }
        best.1
    }
}

#[inline(always)]
fn choose_unwatched(
    policy: &mut dyn Policy,
    arrival: Arrival,
    free: &Supply,
) -> Result<Option<u32>> {
    if policy.longest_step(arrival.position) == 0 {
        return policy.choose(arrival, free);
    }
    unwatched(move || policy.choose(arrival, free))
}

impl Policy for Hedged {
    #[inline(always)]
    fn choose(&mut self, arrival: Arrival, free: &Supply) -> Result<Option<u32>> {
        let [mut choice, theirs] = self.ask_both(arrival, free)?;
        if let Some(theirs) = theirs {
            self.baseline_books.free.take(theirs, 1);
            self.cover += u64::from(self.is_covered(theirs, free));
            // The second test can fail only if we have ourselves been overruled.
            if !self.is_safe(choice, free) && self.is_covered(theirs, free) {
                let taken = self.fallback(arrival.neighbors, theirs, free);
                self.policy.overrule(choice.replace(taken), taken, free);
                self.overruled += 1;
            }
        }
        self.cover += self.added_cover(choice, free);
        self.size += u64::from(choice.is_some());
        Ok(choice)
    }

    fn overrule(&mut self, choice: Option<u32>, taken: u32, free: &Supply) {
        self.cover += self.added_cover(Some(taken), free);
        self.cover -= self.added_cover(choice, free);
        self.size += u64::from(choice.is_none());
        self.policy.overrule(choice, taken, free);
    }

    /// The baseline gets the same free units, or gets back as many as it has in use.
    fn resupply(&mut self, change: Change, free: &Supply) {
        let (books, u) = (&mut self.baseline_books, change.vertex);
        let theirs = if change.is_release {
            books.release(u, books.in_use(u).min(change.after - change.before))
        } else {
            books.set_free(u, change.after, free.len())
        };
        self.cover += theirs.after.saturating_sub(change.after);
        self.cover -= theirs.before.saturating_sub(change.before);
        self.policy.resupply(change, free);
        self.baseline.resupply(theirs, &books.free);
    }

    fn announce(&mut self, notice: Notice) -> Result<()> {
        self.policy.announce(notice)?;
        let Notice::Release { vertex, units } = notice else {
            return self.baseline.announce(notice);
        };
        match units.min(self.baseline_books.in_use(vertex)) {
            0 => Ok(()),
            units => self.baseline.announce(Notice::Release { vertex, units }),
        }
    }

    fn goes_on_with(&mut self, news: News, free: &Supply) -> Result<bool> {
        let Parameters { policy, baseline, .. } = &self.parameters;
        news::deliver(news, policy, &mut self.policy, free)?;
        let theirs = News { setting: &self.for_baseline(news.setting), ..news };
        // Ranking reads no news.
        if let Baseline::Other(other) = &mut self.baseline {
            news::deliver(theirs, baseline, other, &self.baseline_books.free)?;
        }
        Ok(true)
    }

    fn reads_horizon(&self) -> bool {
        self.policy.reads_horizon() || self.baseline.reads_horizon()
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
        let baseline_size = self.baseline_books.size();
        let hedging = Some(Hedging { overruled: self.overruled, baseline_size });
        Report { hedging, ..self.policy.report() }
    }

    fn save(&self, record: &mut Record) {
        record.put_part("policy", |part| self.policy.save(part));
        record.put_part("baseline", |part| self.baseline.save(part));
        record.put_part("baseline_books", |part| part.put_books(&self.baseline_books));
        record.put("size", self.size);
        record.put("overruled", self.overruled);
    }

    fn restore(&mut self, record: &Record, free: &Supply) -> Result<()> {
        if record.has("size") {
            self.baseline_books = record.part("baseline_books").books()?;
            self.size = record.count("size")?;
        } else {
            // In version 2, the supply never changed.
            self.baseline_books.free = record.supply("baseline_free", &self.setting.capacity)?;
            self.size = self.setting.capacity.total() - free.total();
        }
        let (setting, theirs) = (self.for_baseline(&self.setting), &self.baseline_books.free);
        ensure!(theirs.len() == free.len(), "the baseline has another offline side");
        let debts =
            theirs.iter().zip(free.iter()).map(|(theirs, ours)| theirs.saturating_sub(ours));
        self.cover = self.baseline_books.size() + debts.sum::<u64>();
        self.overruled = record.count("overruled")?;
        self.policy.restore(&record.part("policy"), free)?;
        self.baseline = Baseline::start(&self.parameters.baseline, &setting)?;
        self.baseline.restore(&record.part("baseline"), theirs)
    }
}
