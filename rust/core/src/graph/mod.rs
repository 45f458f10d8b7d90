//! The flat arrays that a bipartite graph is made of.

mod books;
pub(crate) mod index;
mod lists;
mod roster;
mod rows;
mod sizes;
mod supply;
mod types;

pub(crate) use books::Books;
pub use books::Change;
pub use lists::Lists;
pub(crate) use lists::all_below;
pub use roster::{Roster, Step, Stretch};
pub use rows::{Row, Rows, make_set, make_weighted_set};
pub use sizes::Sizes;
pub(crate) use sizes::check_sizes;
pub use supply::Supply;
pub use types::Types;

/// Stands for "no vertex" or "no type" in an array of ids.
pub const NONE: u32 = u32::MAX;
