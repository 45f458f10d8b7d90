//! What several policies share.

pub(super) mod baseline;
pub(super) mod examples;
mod fallback;
pub(super) mod picker;
pub(super) mod tally;
pub(super) mod tested;
pub(super) mod verdict;
