//! What several policies share.

pub(super) mod picker;
pub(super) mod tally;
pub(super) mod verdict;
