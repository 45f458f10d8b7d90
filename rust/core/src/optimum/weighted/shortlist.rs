//! The best few arcs of a bidder that has many, so that most bids need not read them all.

use super::arcs::Arc;
use super::grid::Steps;
use super::heap::{self, Entry};
use crate::support::error::Result;
use crate::support::limits::grow;

const FIRST_WIDTH: usize = 8;
/// In readings of all the bidder's arcs: the cost of filling a list, and the most it may waste.
const FILL_COST: i64 = 3;
const MOST_DEBT: i64 = 4;
/// In readings of one arc: the cost of moving an entry of the heap.
const SIFT_COST: i64 = 16;

/// The arc that a bidder wants next.
#[derive(Clone, Copy)]
pub(super) struct Choice<S> {
    pub arc: Arc,
    /// No arc that can carry more makes more profit.
    pub best: S,
    /// The same, without this arc.
    pub second: S,
}

impl<S: Steps> Choice<S> {
    /// Reads every arc.
    #[inline(always)]
    pub fn among(
        arcs: impl Iterator<Item = Arc>,
        profit: impl Fn(Arc) -> S,
        is_full: impl Fn(Arc) -> bool,
    ) -> Option<Self> {
        let mut choice = Self { arc: Arc::default(), best: S::ZERO, second: S::ZERO };
        for (arc, profit) in arcs.map(|arc| (arc, profit(arc))) {
            if profit > choice.second && !is_full(arc) {
                choice.second = profit.at_most(choice.best);
                if profit > choice.best {
                    (choice.arc, choice.best) = (arc, profit);
                }
            }
        }
        (choice.best > S::ZERO).then_some(choice)
    }
}

/// Valid while prices only rise. An arc is off the list while it is full.
pub(super) struct Shortlist<S> {
    /// By loss, the negative of profit.
    heap: Vec<Entry<S, Arc>>,
    /// No arc that is left out makes more profit. `None` until the list is filled.
    rest: Option<S>,
    degree: usize,
    /// The least number of arcs to choose. It doubles whenever they prove too few.
    width: usize,
    /// The work that the list has saved, in arcs read.
    saved: i64,
}

impl<S: Steps> Shortlist<S> {
    pub fn new(degree: usize) -> Self {
        Self { heap: Vec::new(), rest: None, degree, width: FIRST_WIDTH, saved: 0 }
    }

    /// Whether to use the list for the next bid. Where all prices rise together, it is better to
    /// read every arc, and to try the list only now and then.
    pub fn pays(&mut self) -> bool {
        let degree = self.degree as i64;
        let pays = self.saved >= -MOST_DEBT * degree;
        self.saved = self.saved.saturating_add(if pays { degree } else { degree / 4 });
        if !pays {
            self.forget();
        }
        pays
    }

    pub fn forget(&mut self) {
        self.heap.clear();
        self.rest = None;
    }

    /// Whether the list has the best arc of all, or one that makes `enough`.
    pub fn suffices(&mut self, enough: S, profit: impl Fn(Arc) -> S) -> bool {
        self.rest.is_some_and(|rest| self.best_profit(profit) >= rest.at_most(enough))
    }

    /// Chooses anew. `profits` has one for each arc, and is used as scratch space.
    pub fn fill(&mut self, profits: &mut Vec<S>, arc: impl Fn(usize) -> Arc) -> Result<()> {
        if self.rest.is_some() {
            self.width = (2 * self.width).min(self.degree);
        }
        self.saved -= FILL_COST * self.degree as i64;
        // The least of the maxima of `width` classes is a cut that no order of the arcs makes slow.
        grow(profits, self.width)?;
        profits.resize(self.degree + self.width, S::ZERO);
        let (profits, maxima) = profits.split_at_mut(self.degree);
        for block in profits.chunks(self.width) {
            maxima.iter_mut().zip(block).for_each(|(most, &profit)| *most = profit.at_least(*most));
        }
        let cut = maxima.iter().fold(S::PROHIBITIVE, |least, &most| least.at_most(most));

        self.heap.clear();
        let mut ties = if cut > S::ZERO { self.width } else { 0 };
        for (n, &profit) in profits.iter().enumerate() {
            if profit >= cut && (profit > cut || ties > 0) {
                ties -= usize::from(profit == cut);
                grow(&mut self.heap, 1)?;
                self.heap.push(Entry { key: S::ZERO - profit, item: arc(n) });
            }
        }
        heap::heapify(&mut self.heap);
        self.rest = Some(cut);
        Ok(())
    }

    /// Removes the best arc, unless it makes no profit.
    pub fn take(&mut self, profit: impl Fn(Arc) -> S + Copy) -> Option<Choice<S>> {
        let (rest, best) = (self.rest?, self.best_profit(profit));
        (best > S::ZERO).then(|| {
            let arc = self.heap.swap_remove(0).item;
            heap::sift_down(&mut self.heap, 0);
            Choice {
                arc,
                best: best.at_least(rest),
                second: self.best_profit(profit).at_least(rest),
            }
        })
    }

    /// Adds an arc that is not full, or no longer.
    pub fn put_back(&mut self, arc: Arc, profit: S) -> Result<()> {
        if self.rest.is_some() {
            grow(&mut self.heap, 1)?;
            let last = self.heap.len();
            self.heap.push(Entry { key: S::ZERO - profit, item: arc });
            heap::sift_up(&mut self.heap, last);
        }
        Ok(())
    }

    /// Brings the best arc to the top. Its profit, or 0 if that is more.
    fn best_profit(&mut self, profit: impl Fn(Arc) -> S) -> S {
        let best = heap::least(&mut self.heap, |entry| {
            self.saved -= SIFT_COST;
            S::ZERO - profit(entry.item)
        });
        best.map_or(S::ZERO, |best| (S::ZERO - best.key).at_least(S::ZERO))
    }
}
