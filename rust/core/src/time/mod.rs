//! Times, kept exactly as the caller gave them. A policy reads them as plain `f64`.

mod point;
mod times;

pub use point::{Form, Shift, Time};
pub use times::Times;
