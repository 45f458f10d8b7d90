//! The mean of several logs, as a forecast.

use std::sync::Arc;

use super::{Instance, Online};
use crate::graph::{Rows, Supply, all_below};
use crate::support::error::{Result, ensure};
use crate::support::limits::at_most;

const MOST_LOGS: u64 = 1 << 20;

/// Says that an instance's rows are those of several logs, so that each counts for a share of one.
#[derive(Clone, PartialEq)]
pub struct Pool {
    pub n_logs: u32,
    /// The log that each row came from.
    pub log_of: Arc<[u32]>,
}

impl Pool {
    pub(super) fn selected(&self, rows: &[u32]) -> Self {
        Self { log_of: rows.iter().map(|&row| self.log_of[row as usize]).collect(), ..*self }
    }
}

impl Instance {
    /// All must number their resources as `capacity` does. Logs without times are interleaved, so
    /// that the order of the rows still tells how a day goes.
    pub fn pooled(logs: &[&Self], capacity: Arc<Supply>) -> Result<Self> {
        if !logs.iter().all(|log| matches!(log.online, Online::Listed(_)) || log.n_rows == 0) {
            return Self::of_mean_counts(logs, capacity);
        }
        let (mut log_of, mut progress, mut n_logs) = (Vec::new(), Vec::new(), 0);
        let joined = Self::joined(logs, capacity, true)?;
        for log in logs {
            let rows = 0..log.n_rows() as usize;
            let own = |row: usize| log.pool().map_or(0, |pool| pool.log_of[row]);
            log_of.extend(rows.clone().map(|row| n_logs + own(row)));
            progress.extend(rows.map(|row| (row as f64 + 0.5) / log.n_rows() as f64));
            n_logs += log.n_logs();
        }
        let mut order = Vec::from_iter(0..log_of.len() as u32);
        order.sort_by(|&a, &b| progress[a as usize].total_cmp(&progress[b as usize]));
        let order = joined.times().map_or(&order, |times| times.clock_order());
        joined.with_pool(Pool { n_logs, log_of: log_of.into() })?.subset(order)
    }

    /// For logs of which some have only counts.
    fn of_mean_counts(logs: &[&Self], capacity: Arc<Supply>) -> Result<Self> {
        ensure!(
            logs.iter().all(|log| log.times.is_none() && log.sizes.is_none()),
            "some of the logs have times or sizes and some have only counts; give them to all"
        );
        let (mut rows, mut counts) = (Rows::empty(logs[0].is_weighted()), Vec::new());
        let n_logs: f64 = logs.iter().map(|log| f64::from(log.n_logs())).sum();
        for log in logs {
            log.types.rows().try_for_each(|row| rows.push(row))?;
            let share = f64::from(log.n_logs()) / n_logs;
            counts.extend(log.real_counts()?.iter().map(|count| share * count));
        }
        Self::from_shared_rows(rows, Online::Fractional(counts), capacity)
    }

    pub(crate) fn with_pool(&self, pool: Pool) -> Result<Self> {
        let fits = pool.log_of.len() as u64 == self.n_rows()
            && all_below(&pool.log_of, pool.n_logs as usize);
        ensure!(fits && pool.n_logs > 0, "each row of a pool needs its log");
        at_most(pool.n_logs.into(), MOST_LOGS, "logs in a pool")?;
        Ok(Self { pool: Some(pool).filter(|pool| pool.n_logs > 1), ..self.listed()? })
    }

    pub fn pool(&self) -> Option<&Pool> {
        self.pool.as_ref()
    }

    #[inline]
    pub fn n_logs(&self) -> u32 {
        self.pool.as_ref().map_or(1, |pool| pool.n_logs)
    }
}
