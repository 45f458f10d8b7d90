//! What several policies share.

pub(super) mod baseline;
pub(super) mod examples;
pub(super) mod picker;
pub(super) mod tally;
pub(super) mod verdict;
