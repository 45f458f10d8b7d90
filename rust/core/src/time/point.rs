//! One time: a number, or a datetime as nanoseconds since 1970.

use std::cmp::Ordering;
use std::ops::Range;

use super::Tick;
use crate::support::error::{Result, ensure};

/// Whole numbers up to here are exact as the sum of two `f64`.
const LARGEST: f64 = 1e30;
const SECOND: i128 = 1_000_000_000;
/// The years 1 to 9999.
const CALENDAR: Range<i128> = -62_135_596_800 * SECOND..253_402_300_800 * SECOND;

/// How a time was written.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Integer,
    Real,
    Naive,
    /// With its zone's offset then, in seconds east of UTC.
    Zoned(i32),
}

impl Form {
    /// Times can be compared only if they are of one sort.
    #[inline]
    pub fn sort(self) -> &'static str {
        match self {
            Self::Integer | Self::Real => "a number",
            Self::Naive => "a datetime without a zone",
            Self::Zoned(_) => "a datetime with a zone",
        }
    }

    #[inline]
    pub fn is_number(self) -> bool {
        matches!(self, Self::Integer | Self::Real)
    }
}

/// Its value is `rounded + lost`, so neither a float nor a 64-bit stamp is ever rounded.
#[derive(Clone, Copy, Debug)]
pub struct Time {
    rounded: f64,
    lost: f64,
    form: Form,
}

/// What can be added to a time.
#[derive(Clone, Copy)]
pub enum Shift {
    Number(Time),
    Nanoseconds(i128),
}

impl Time {
    #[inline]
    pub fn real(value: f64) -> Result<Self> {
        ensure!(value.abs() <= LARGEST, "a time must be finite, and within ±{LARGEST:e}");
        // Adding 0 turns -0 into 0.
        Ok(Self { rounded: value + 0.0, lost: 0.0, form: Form::Real })
    }

    /// An integer, or a datetime's nanoseconds since 1970: in UTC, if it has a zone.
    #[inline]
    pub fn whole(value: i128, form: Form) -> Result<Self> {
        let offset = if let Form::Zoned(offset) = form { i128::from(offset) } else { 0 };
        ensure!(
            form.is_number()
                || offset.abs() < 86_400
                    && CALENDAR.contains(&value.saturating_add(offset * SECOND)),
            "a datetime must be in the years 1 to 9999"
        );
        let rounded = Self::real(value as f64)?.rounded;
        Ok(Self { rounded, lost: (value - rounded as i128) as f64, form })
    }

    /// What [`Time::parts`] gave.
    pub(crate) fn from_parts(rounded: f64, lost: f64, form: Form) -> Result<Self> {
        match form {
            Form::Real => Self::real(rounded),
            _ => Self::whole((rounded as i128).saturating_add(lost as i128), form),
        }
    }

    pub(crate) fn parts(&self) -> (f64, f64, Form) {
        (self.rounded, self.lost, self.form)
    }

    pub fn form(&self) -> Form {
        self.form
    }

    /// Exact for [`Form::Real`].
    pub fn to_real(&self) -> f64 {
        self.rounded
    }

    /// Exact for every other form.
    pub fn to_whole(&self) -> i128 {
        self.rounded as i128 + self.lost as i128
    }

    #[inline(always)]
    pub fn tick(&self) -> Tick {
        Tick::from_parts([self.rounded, self.lost])
    }

    /// Both must be of one sort.
    #[inline]
    pub(crate) fn compare(&self, other: &Self) -> Ordering {
        self.rounded.total_cmp(&other.rounded).then(self.lost.total_cmp(&other.lost))
    }

    #[inline]
    pub(crate) fn has_sort_of(&self, other: &Self) -> bool {
        matches!(
            (self.form, other.form),
            (Form::Naive, Form::Naive) | (Form::Zoned(_), Form::Zoned(_))
        ) || self.form.is_number() && other.form.is_number()
    }

    /// Refuses this time, which the caller knows as `name`, unless it is of the sort of `other`.
    #[inline]
    pub(crate) fn check_sort(&self, name: &str, other: &Self, other_name: &str) -> Result<()> {
        ensure!(
            self.has_sort_of(other),
            "{name} is {}, but {other_name} is {}; times of different sorts cannot be mixed, so \
             give them all as numbers, all as datetimes without a zone, or all with one",
            self.form.sort(),
            other.form.sort()
        );
        Ok(())
    }

    /// How much later it is than `origin`: in seconds, if they are datetimes.
    #[inline]
    pub fn since(&self, origin: &Self) -> f64 {
        origin.until(self.tick())
    }

    /// The same, from this time to a tick of its sort. It is infinite to either end of time.
    #[inline]
    pub(crate) fn until(&self, tick: Tick) -> f64 {
        let [rounded, lost] = tick.to_parts();
        if rounded.abs() == f64::MAX {
            return rounded * f64::INFINITY;
        }
        // Knuth's two-sum, so that the difference is rounded once and keeps the order of times.
        let rough = rounded - self.rounded;
        let taken = rounded - rough;
        let error = (rounded - (rough + taken)) + (taken - self.rounded);
        let difference = rough + (error + (lost - self.lost));
        if self.form.is_number() { difference } else { difference / SECOND as f64 }
    }

    /// The time at `tick`, written as this one is where it can be. Either end of time is `None`.
    pub(crate) fn written_at(&self, tick: Tick) -> Option<Self> {
        let [rounded, lost] = tick.to_parts();
        let form = match self.form {
            Form::Integer if rounded.fract() != 0.0 => Form::Real,
            Form::Real if lost != 0.0 => Form::Integer,
            form => form,
        };
        Self::from_parts(rounded, lost, form).ok()
    }

    /// An integer stays exact if the shift is whole. Other numbers add up as floats.
    pub(crate) fn shifted(&self, by: Shift) -> Result<Self> {
        let is_number = matches!(by, Shift::Number(_));
        let (needed, given) =
            if is_number { ("a timedelta", "a number") } else { ("a number", "a timedelta") };
        ensure!(
            is_number == self.form.is_number(),
            "each time is {}, so the shift must be {needed}, not {given}",
            self.form.sort()
        );
        let by = match by {
            Shift::Number(by) if self.form == Form::Real || by.rounded.fract() != 0.0 => {
                return Self::real(self.rounded + by.rounded);
            }
            Shift::Number(by) => by.to_whole(),
            Shift::Nanoseconds(by) => by,
        };
        Self::whole(self.to_whole().saturating_add(by), self.form)
    }
}

/// The same number or the same instant, however it was written.
impl PartialEq for Time {
    fn eq(&self, other: &Self) -> bool {
        self.has_sort_of(other) && self.compare(other).is_eq()
    }
}
