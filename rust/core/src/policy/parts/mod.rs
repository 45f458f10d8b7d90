//! What several policies share.

pub(super) mod picker;
pub(super) mod verdict;
