//! Times, kept exactly as the caller gave them. A policy reads them as plain `f64`.

mod point;
mod span;
mod tick;
mod times;

pub use point::{Form, Shift, Time};
pub use span::Span;
pub use tick::Tick;
pub use times::{Column, Times};
