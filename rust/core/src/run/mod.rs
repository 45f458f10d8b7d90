//! Drives a policy: live, in simulation, and across a restart.

mod claims;
mod clock;
mod matcher;
mod quote;
mod stored;
mod trial;
mod update;

pub use claims::Terms;
pub use matcher::Matcher;
pub use quote::{Offer, Quote};
pub use trial::{Order, Pairing, Run, Summary, Trial, run_trials};
pub use update::Update;
