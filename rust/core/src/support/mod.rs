//! What every layer needs, and what knows nothing of graphs.

pub(crate) mod error;
pub mod interrupt;
pub mod limits;
pub(crate) mod parallel;
pub(crate) mod prefetch;
pub(crate) mod quick;
pub(crate) mod random;
#[cfg(test)]
pub(crate) mod seeded;
pub(crate) mod sift;
pub(crate) mod sum;
pub(crate) mod turns;
