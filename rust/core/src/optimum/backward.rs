//! Finishes a matching of single units by a search from each free column.
//!
//! Where many rows must stay unmatched, pushes move them about for long, while a search that starts
//! at the other end soon meets one. It reads so few columns that their rows are only chained
//! together, which is several times cheaper than sorting them into lists.

use crate::graph::{Lists, NONE};
use crate::support::error::Result;
use crate::support::interrupt::Pace;
use crate::support::limits::{grow, room_for};
use crate::support::prefetch::{AHEAD, prefetch};

/// Stands for the chain of a row that a search has reached. The mark stays after a search that
/// fails, since no later path can lead through its rows.
const SEEN: u32 = NONE - 1;

/// A row of some column, and the link to its next one or [`NONE`].
#[derive(Clone, Copy)]
struct Link {
    row: u32,
    next: u32,
}

/// A column that a search has reached.
#[derive(Clone, Copy)]
struct Visit {
    /// The column's first link.
    chain: u32,
    /// The row that holds it, and the place of the visit that could take that row.
    holder: u32,
    from: u32,
}

struct Search<'a> {
    /// The column of each link.
    columns: &'a [u32],
    links: Vec<Link>,
    column_of: &'a mut [u32],
    /// For each row, the first link of its column, or [`NONE`] if it is unmatched.
    chain_of: Vec<u32>,
    visits: Vec<Visit>,
    /// Links to read, each with the place of its column's visit.
    queue: Vec<(u32, u32)>,
}

/// Improves `column_of` until about `budget` edges are read. Returns whether it is maximum.
/// `starts` are all the free columns that have an edge.
pub(super) fn finish(
    rows: &Lists,
    n_columns: usize,
    starts: &[u32],
    column_of: &mut [u32],
    budget: usize,
) -> Result<bool> {
    room_for((8 * (rows.items().len() + n_columns) + 4 * rows.len()) as u64)?;
    let (chains, links) = chain_columns(rows, n_columns)?;
    let chain = |column: u32| chains.get(column as usize).copied().unwrap_or(NONE);
    let starts: Vec<u32> = starts.iter().copied().map(chain).collect();
    let chain_of = column_of.iter().copied().map(chain).collect();
    drop(chains);
    let (columns, visits, queue) = (rows.items(), Vec::new(), Vec::new());
    let mut search = Search { columns, links, column_of, chain_of, visits, queue };
    let (mut work, mut pace) = (0, Pace::default());
    for batch in starts.chunks(4 * AHEAD) {
        search.prefetch_first_steps(batch);
        for &chain in batch {
            work += search.match_column(chain, &mut pace)?;
            if work > budget {
                return Ok(false);
            }
        }
    }
    Ok(true)
}

/// The first link of each column, and a link for each edge.
fn chain_columns(rows: &Lists, n_columns: usize) -> Result<(Vec<u32>, Vec<Link>)> {
    let columns = rows.items();
    let (mut chains, mut links) = (vec![NONE; n_columns], Vec::with_capacity(columns.len()));
    let mut pace = Pace::default();
    for row in 0..rows.len() as u32 {
        links.extend(rows.span(row).map(|edge| {
            if let Some(&later) = columns.get(edge + 8 * AHEAD) {
                prefetch(&chains, later as usize);
            }
            Link { row, next: std::mem::replace(&mut chains[columns[edge] as usize], edge as u32) }
        }));
        pace.step(rows.span(row).len())?;
    }
    Ok((chains, links))
}

impl Search<'_> {
    /// Most searches end within a few steps, each of which would wait for memory.
    fn prefetch_first_steps(&self, starts: &[u32]) {
        let Self { links, chain_of, .. } = self;
        starts.iter().for_each(|&chain| prefetch(links, chain as usize));
        let firsts = starts.iter().map(|&chain| links[chain as usize]);
        for Link { row, next } in firsts.clone() {
            prefetch(chain_of, row as usize);
            prefetch(links, next as usize);
        }
        firsts.for_each(|link| prefetch(links, chain_of[link.row as usize] as usize));
    }

    /// Searches by breadth for an unmatched row, and shifts the rows on the way there. Returns the
    /// number of links read.
    fn match_column(&mut self, chain: u32, pace: &mut Pace) -> Result<usize> {
        self.visits.clear();
        self.queue.clear();
        self.visit(Visit { chain, holder: NONE, from: NONE })?;
        let mut n_read = 0;
        while let Some(&(link, from)) = self.queue.get(n_read) {
            n_read += 1;
            pace.step(0)?;
            let Link { row, next } = self.links[link as usize];
            if next != NONE {
                self.enqueue(next, from)?;
            }
            match std::mem::replace(&mut self.chain_of[row as usize], SEEN) {
                SEEN => (),
                NONE => {
                    self.augment(row, from);
                    break;
                }
                chain => self.visit(Visit { chain, holder: row, from })?,
            }
        }
        Ok(n_read)
    }

    #[inline(always)]
    fn visit(&mut self, visit: Visit) -> Result<()> {
        self.enqueue(visit.chain, self.visits.len() as u32)?;
        grow(&mut self.visits, 1)?;
        self.visits.push(visit);
        Ok(())
    }

    #[inline(always)]
    fn enqueue(&mut self, link: u32, visit: u32) -> Result<()> {
        prefetch(&self.links, link as usize);
        grow(&mut self.queue, 1)?;
        self.queue.push((link, visit));
        Ok(())
    }

    /// Clears the search's marks, and gives `row` the column of the visit `at`, and so on back.
    fn augment(&mut self, mut row: u32, mut at: u32) {
        for visit in &self.visits[1..] {
            self.chain_of[visit.holder as usize] = visit.chain;
        }
        while let Some(visit) = self.visits.get(at as usize) {
            self.chain_of[row as usize] = visit.chain;
            self.column_of[row as usize] = self.columns[visit.chain as usize];
            (row, at) = (visit.holder, visit.from);
        }
    }
}
