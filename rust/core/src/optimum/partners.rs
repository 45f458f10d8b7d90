//! Hands out a matching's partners, type by type.

use std::sync::Arc;

use crate::graph::NONE;
use crate::optimum::Matching;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::prefetch::prefetch;

/// The planned partners that each type has not used yet.
#[derive(Clone)]
pub(crate) struct Partners {
    plan: Arc<Matching>,
    cursors: Vec<Cursor>,
}

/// Holds the current partner itself, so that an arrival costs one cache miss.
#[derive(Clone, Copy)]
struct Cursor {
    partner: u32,
    /// The position of the type's next partner in the plan, or [`NONE`].
    next: u32,
    units: u64,
}

impl Cursor {
    #[inline(always)]
    fn at(plan: &Matching, position: usize, end: usize) -> Self {
        if position >= end {
            return Self { partner: NONE, next: NONE, units: 0 };
        }
        let next = if position + 1 < end { position as u32 + 1 } else { NONE };
        Self { partner: plan.partners().items()[position], next, units: plan.amount(position) }
    }
}

impl Partners {
    pub fn new(plan: Arc<Matching>) -> Result<Self> {
        room_for((size_of::<Cursor>() * plan.partners().len()) as u64)?;
        let spans = plan.partners().offsets().windows(2);
        let cursors = spans.map(|ends| Cursor::at(&plan, ends[0] as usize, ends[1] as usize));
        Ok(Self { cursors: cursors.collect(), plan })
    }

    /// The next partner of type `t`, passing over for good those that are not free.
    #[inline(always)]
    pub fn peek(&mut self, t: u32, is_free: impl Fn(u32) -> bool) -> Option<u32> {
        let cursor = &mut self.cursors[t as usize];
        while cursor.units == 0 || !is_free(cursor.partner) {
            if cursor.next == NONE {
                return None;
            }
            *cursor =
                Cursor::at(&self.plan, cursor.next as usize, self.plan.partners().span(t).end);
        }
        Some(cursor.partner)
    }

    /// As [`Partners::peek`], but it passes over none for good.
    pub fn first_free(&mut self, t: u32, is_free: impl Fn(u32) -> bool) -> Option<u32> {
        let before = self.cursors[t as usize];
        let partner = self.peek(t, is_free);
        self.cursors[t as usize] = before;
        partner
    }

    /// Uses up the partner that [`Partners::peek`] gives.
    #[inline(always)]
    pub fn take(&mut self, t: u32, is_free: impl Fn(u32) -> bool) -> Option<u32> {
        let partner = self.peek(t, is_free)?;
        self.cursors[t as usize].units -= 1;
        Some(partner)
    }

    #[inline(always)]
    pub fn prefetch(&self, t: u32) {
        prefetch(&self.cursors, t as usize);
    }

    /// How many planned units each type has left.
    pub fn left(&self) -> Vec<u64> {
        let left = |(cursor, t): (&Cursor, u32)| {
            let later = cursor.next as usize..self.plan.partners().span(t).end;
            cursor.units + later.map(|position| self.plan.amount(position)).sum::<u64>()
        };
        self.cursors.iter().zip(0..).map(left).collect()
    }

    pub fn save(&self, record: &mut Record) {
        record.put("plan.left", self.left());
    }

    pub fn restore(&mut self, record: &Record) -> Result<()> {
        let (planned, left) = (self.left(), record.counts("plan.left", self.cursors.len())?);
        for (t, (planned, left)) in planned.into_iter().zip(left).enumerate() {
            ensure!(left <= planned, "type {t} has more partners left than were planned");
            let mut used = planned - left;
            while used > 0 && self.peek(t as u32, |_| true).is_some() {
                let step = used.min(self.cursors[t].units);
                self.cursors[t].units -= step;
                used -= step;
            }
        }
        Ok(())
    }
}
