//! The times of one claim, beside that at which it is made.

use super::Time;
use crate::support::error::{Result, ensure};

#[derive(Clone, Copy, Default)]
pub struct Span<'a> {
    /// Without one, or if it is past, the claim starts when it is made.
    pub start: Option<&'a Time>,
    pub end: Option<&'a Time>,
    /// Only a log knows this ahead.
    pub cancelled: Option<&'a Time>,
    /// Whether a policy learns of the end only when it comes.
    pub is_end_hidden: bool,
    /// Whether it is known to have no end, as a row that lacks one in a log of ends is.
    pub is_endless: bool,
}

impl<'a> Span<'a> {
    /// Its end, if a policy may know that.
    #[inline(always)]
    pub(crate) fn told_end(self) -> Option<&'a Time> {
        self.end.filter(|_| !self.is_end_hidden)
    }

    /// Those that it has, by name.
    #[inline]
    pub(crate) fn times(self) -> impl Iterator<Item = (&'static str, &'a Time)> {
        let all = [("start", self.start), ("end", self.end), ("cancelled", self.cancelled)];
        all.into_iter().filter_map(|(name, time)| Some((name, time?)))
    }

    /// Refuses times that are out of order. All must be of one sort. `name` says what the caller
    /// knows each by.
    #[inline]
    pub(crate) fn check(self, at: Option<&Time>, name: impl Fn(&str) -> String) -> Result<()> {
        let is_sorted =
            |a: Option<&Time>, b: Option<&Time>| a.zip(b).is_none_or(|(a, b)| a.compare(b).is_le());
        for (first, time) in [("start", self.start), ("at", at)] {
            ensure!(
                is_sorted(time, self.end),
                "{} is before {}; a claim cannot end before it starts",
                name("end"),
                name(first)
            );
        }
        ensure!(
            is_sorted(at, self.cancelled),
            "{} is before {}; a request cannot be cancelled before it arrives",
            name("cancelled"),
            name("at")
        );
        ensure!(
            is_sorted(self.cancelled, self.end),
            "{} is after {}; a claim cannot be cancelled after its end",
            name("cancelled"),
            name("end")
        );
        Ok(())
    }
}
