//! What is left of each planned lot, and which of a vertex's lots an arrival of another type takes from.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;
use std::sync::Arc;

use hashbrown::HashMap;

use crate::forecast::Forecast;
use crate::graph::Lists;
use crate::optimum::Matching;
use crate::record::Record;
use crate::support::error::{Result, ensure};
use crate::support::limits::room_for;
use crate::support::random::{Draws, Purpose};
use crate::support::turns::Lazy;

/// A scan of no more lots is faster than a queue.
const FEW: usize = 8;

/// The place, below 2⁶², of the unit that goes when `left` of a lot's `size` remain. A lot's units
/// are spaced evenly from a random `offset` in [0, 1), so lots are drawn down in proportion.
#[inline(always)]
pub(super) fn place(left: u64, size: u64, offset: f64) -> u64 {
    // Signed integers convert to floats faster.
    let share_left = (left as i64 as f64 - offset) / size.max(left) as i64 as f64;
    ((1.0 - share_left) * (1u64 << 61) as f64) as i64 as u64
}

/// The lots at each vertex.
#[derive(Default)]
struct ByVertex(Lazy<Arc<Lists>>);

/// A place, and the lot whose next unit has it.
type Next = (u64, u32);

/// A lot is named by its position among the plan's partners.
#[derive(Clone)]
pub(super) struct Lots {
    plan: Arc<Matching>,
    by_vertex: Arc<Lists>,
    left: Vec<u64>,
    draws: Draws,
    /// A cache for vertices with many lots. Places only rise, so an old entry is a floor.
    queues: RefCell<HashMap<u32, BinaryHeap<Reverse<Next>>>>,
}

impl Lots {
    pub fn new(forecast: &Forecast, seed: u64) -> Result<Self> {
        let (plan, cached) = (forecast.plan()?.clone(), forecast.cached::<ByVertex>());
        let vertices = plan.partners().items();
        room_for(28 * vertices.len() as u64)?;
        let by_vertex = cached.0.get_or_compute(|| {
            let lots = (0..vertices.len() as u32).collect();
            Lists::grouped(forecast.given().capacity().len(), vertices, lots).map(Arc::new)
        })?;
        Ok(Self {
            by_vertex: by_vertex.clone(),
            left: (0..vertices.len()).map(|lot| plan.amount(lot)).collect(),
            plan,
            draws: Draws::new(seed, Purpose::Lots),
            queues: RefCell::default(),
        })
    }

    /// Returns false if the lot is empty.
    #[inline(always)]
    pub fn take(&mut self, lot: usize) -> bool {
        let has_unit = self.left[lot] > 0;
        self.left[lot] -= u64::from(has_unit);
        has_unit
    }

    #[inline(always)]
    pub fn next_of(&self, lot: u32) -> Option<Next> {
        let (left, size) = (self.left[lot as usize], self.plan.amount(lot as usize));
        (left > 0).then(|| (place(left, size, self.draws.uniform(lot.into())), lot))
    }

    /// The first unit that the plan still holds at `u`.
    #[inline]
    pub fn first(&self, u: u32) -> Option<Next> {
        let lots = if (u as usize) < self.by_vertex.len() { self.by_vertex.get(u) } else { &[] };
        let nexts = lots.iter().filter_map(|&lot| self.next_of(lot));
        if lots.len() <= FEW {
            return nexts.min();
        }
        let mut queues = self.queues.borrow_mut();
        let queue = queues.entry(u).or_insert_with(|| nexts.map(Reverse).collect());
        loop {
            let mut top = queue.peek_mut()?;
            match self.next_of(top.0.1) {
                Some(next) if next == top.0 => return Some(next),
                Some(next) => *top = Reverse(next),
                None => drop(PeekMut::pop(top)),
            }
        }
    }

    pub fn save(&self, record: &mut Record) {
        record.put("lots.left", self.left.clone());
    }

    /// Before version 4 there was only what each type had left, which is its last lots.
    pub fn restore(&mut self, record: &Record) -> Result<()> {
        if record.has("lots.left") {
            let left = record.counts("lots.left", self.left.len())?;
            let fits = left.iter().zip(&self.left).all(|(left, size)| left <= size);
            ensure!(fits, "a lot has more units left than were planned");
            self.left = left;
            return Ok(());
        }
        let unused = record.counts("plan.left", self.plan.partners().len())?;
        for (mut unused, t) in unused.into_iter().zip(0..) {
            for left in self.left[self.plan.partners().span(t)].iter_mut().rev() {
                *left = unused.min(*left);
                unused -= *left;
            }
        }
        Ok(())
    }
}
