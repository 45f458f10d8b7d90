//! Instances and matchers as records. Everything read is validated.

use std::sync::Arc;

use crate::calendar::Calendar;
use crate::forecast::Forecast;
use crate::graph::Supply;
use crate::instance::{Instance, Online, Pool};
use crate::optimum::Matching;
use crate::policy::{Setting, Spec};
use crate::record::Record;
use crate::run::Matcher;
use crate::run::clock::Clock;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::time::Times;

impl Instance {
    pub fn to_record(&self) -> Result<Record> {
        room_for(self.stored_bytes())?;
        let mut record = Record::default();
        record.put_capacity(self.capacity());
        self.save_online_side(&mut record);
        Ok(record)
    }

    pub fn from_record(record: &Record) -> Result<Self> {
        Self::read_online_side(record, record.capacity()?)
    }

    /// A generous estimate of the memory that a record and its encoding take.
    fn stored_bytes(&self) -> u64 {
        let listed = if let Online::Listed(type_of) = self.online() { type_of.len() } else { 0 };
        let times = self.times().map_or(0, |times| times.bytes());
        let sizes = self.sizes().map_or(0, |sizes| sizes.bytes());
        2 * times
            + 4 * sizes
            + 4 * self.types().bytes()
            + 16 * (3 * self.types().len() + listed) as u64
    }

    fn save_online_side(&self, record: &mut Record) {
        record.put_rows("types", self.types());
        match self.online() {
            Online::Listed(type_of) => record.put("online.types", type_of.clone()),
            Online::Counted(counts) => record.put("online.counts", counts.clone()),
            Online::Fractional(counts) => record.put("online.fractions", counts.clone()),
        }
        if let Some(times) = self.times() {
            record.put_times("online.at", times.at());
            for (name, column) in Times::COLUMNS.iter().zip(times.spans()) {
                record.put_column(&format!("online.{name}"), column.iter().copied());
            }
            record.put_some("online.hides_ends", (!times.ends_are_known()).then_some(1u64));
        }
        if let Some((rows, row_of)) = self.sizes().map(|sizes| sizes.parts()) {
            record.put_rows("sizes", rows);
            record.put("online.sizes", row_of.to_vec());
        }
        if let Some(pool) = self.pool() {
            record.put("logs", u64::from(pool.n_logs));
            record.put("online.logs", pool.log_of.to_vec());
        }
    }

    fn read_online_side(record: &Record, capacity: Arc<Supply>) -> Result<Self> {
        let types = record.types("types", capacity.len())?;
        let online = if record.has("online.types") {
            Online::Listed(record.ids("online.types", types.len())?)
        } else if record.has("online.counts") {
            Online::Counted(record.counts("online.counts", types.len())?)
        } else {
            Online::Fractional(record.reals("online.fractions", types.len())?)
        };
        let mut instance = Self::new(Arc::new(types), online, capacity)?;
        if record.has("online.sizes") {
            let rows = record.rows("sizes", instance.capacity().len())?;
            instance = instance.with_sizes((&rows, &record.ids("online.sizes", rows.len())?))?;
        }
        if let Some(n_logs) = record.optional("logs", Record::count)? {
            let log_of = record.ids("online.logs", n_logs as usize)?.into();
            instance = instance.with_pool(Pool { n_logs: n_logs as u32, log_of })?;
        }
        let Some(at) = record.optional("online.at", Record::times)? else { return Ok(instance) };
        let read = |record: &Record, name: &str| record.column(name, at.len());
        let [start, end, cancelled] =
            Times::COLUMNS.map(|name| record.optional(&format!("online.{name}"), read));
        let (spans, ends_are_known) =
            ([start?, end?, cancelled?], !record.has("online.hides_ends"));
        instance.with_times(Arc::new(Times::new(at)?.with_spans(spans, ends_are_known)?))
    }
}

impl Matcher {
    /// Stores the rounded counts and the plan too, which a later version might choose otherwise.
    pub fn to_record(&self) -> Result<Record> {
        let (Setting { forecast, horizon, seed, start, .. }, capacity) =
            (&self.setting, self.capacity());
        let forecast_bytes =
            forecast.as_ref().map_or(0, |forecast| forecast.given().stored_bytes());
        room_for(forecast_bytes + 64 * capacity.len() as u64)?;
        let mut record = Record::default();
        self.calendar.save(&mut record)?;
        record.put_some("horizon", *horizon);
        record.put("horizon.is_told", u64::from(self.setting.knows_count));
        record.put_part("clock", |part| self.save_clock(part));
        record.put("seed", *seed);
        record.put("arrivals", self.arrivals);
        record.put("recorded", self.recorded);
        record.put("start", *start);
        if self.setting.is_weighted {
            record.put_sum("value", self.value);
        }
        if let Some(forecast) = forecast {
            forecast.given().save_online_side(&mut record);
            let planned_on = forecast.given().capacity();
            if planned_on != capacity {
                record.put_part("forecast", |part| part.put_capacity(planned_on));
            }
            record.put("forecast.counts", forecast.counts()?.to_vec());
            if self.reads_types && !self.setting.has_claims {
                let plan = forecast.plan()?;
                let amounts = (0..plan.partners().items().len()).map(|at| plan.amount(at));
                record.put_lists("plan", plan.partners());
                record.put("plan.amounts", amounts.collect::<Vec<_>>());
            }
        }
        self.policy.save(&mut record);
        Ok(record)
    }

    fn save_clock(&self, record: &mut Record) {
        if let Some(origin) = self.setting.origin {
            record.put_times("origin", &[origin]);
        }
        self.clock.save(record);
        record.put_some("until", self.setting.until);
        record.put_some("at_news", self.setting.now);
    }

    /// `spec` must be the one that the stored matcher was started with.
    pub fn from_record(spec: &Spec, record: &Record) -> Result<Self> {
        let capacity = record.capacity()?;
        let read = |record: &Record, _: &str| read_forecast(record, &capacity);
        let forecast = record.optional("forecast.counts", read)?.map(Arc::new);
        let (horizon, seed) = (record.optional("horizon", Record::count)?, record.integer("seed")?);
        let (start, arrivals) = (record.count_or_zero("start")?, record.count("arrivals")?);
        let (is_weighted, is_restored) = (record.has("value"), true);
        // Before version 4, every horizon counted as told.
        let knows_count = record.optional("horizon.is_told", Record::integer)? != Some(0);
        let clock = record.part("clock");
        let mut setting = Setting {
            capacity,
            forecast,
            horizon,
            knows_count,
            origin: clock.optional("origin", Record::time)?,
            until: clock.optional("until", Record::real)?,
            now: clock.optional("at_news", Record::real)?,
            seed,
            is_weighted,
            has_claims: false,
            start,
            is_restored,
        };
        let calendar = Calendar::stored(record, setting.origin, setting.has_ends())?;
        let (clock, recorded) = (Clock::stored(&clock)?, record.count_or_zero("recorded")?);
        let fits = calendar.units.size() <= arrivals + recorded && start <= arrivals;
        ensure!(fits, "the books do not fit the arrivals");
        ensure!(calendar.units.settled() <= clock.tick(), "the books are ahead of the clock");
        let first = setting.forecast.as_ref().and_then(|forecast| forecast.earliest().copied());
        let own = [first, clock.trusted, clock.now.map(|now| now.time)];
        for time in own.iter().flatten().chain(calendar.times()) {
            setting.origin_for(time, "a stored time")?;
        }
        (setting.has_claims, setting.capacity) = (calendar.is_timed(), calendar.capacity().clone());
        let mut matcher = Self { calendar, arrivals, recorded, clock, ..Self::new(spec, setting)? };
        matcher.setting.is_restored = false;
        if is_weighted {
            matcher.value = record.sum("value")?;
        }
        matcher.policy.restore(record, &*matcher.calendar.units.free_at_start()?)?;
        Ok(matcher)
    }
}

fn read_forecast(record: &Record, present: &Arc<Supply>) -> Result<Forecast> {
    let has_own = record.has("forecast/offline");
    let capacity = if has_own { record.part("forecast").capacity()? } else { present.clone() };
    ensure!(capacity.len() <= present.len(), "the forecast has too many offline vertices");
    let given = Instance::read_online_side(record, capacity.clone())?;
    let is_sorted = given.times().is_none_or(|times| times.clock_order().is_sorted());
    ensure!(is_sorted, "the forecast is not in clock order");
    let counts = Online::Counted(record.counts("forecast.counts", given.types().len())?);
    let scaled = Instance::new(given.types().clone(), counts, capacity.clone())?;
    let forecast = Forecast::from_parts(Arc::new(given), Arc::new(scaled));
    if record.has("plan.amounts") {
        let (partners, amounts) =
            (record.lists("plan", capacity.len())?, record.counts("plan.amounts", None)?);
        let (types, counts) = (forecast.types(), forecast.counts()?);
        forecast.adopt_plan(Matching::checked(partners, amounts, types, counts, &capacity)?)?;
    }
    Ok(forecast)
}
