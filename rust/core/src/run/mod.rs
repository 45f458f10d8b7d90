//! Drives a policy: live, in simulation, and across a restart.

mod amend;
mod call;
mod capacity;
mod claims;
mod clock;
mod endings;
mod matcher;
mod quote;
mod replay;
mod retry;
mod stored;
mod trial;
mod update;

pub use amend::Amendment;
pub use call::{Fault, Outcome};
pub use claims::Terms;
pub use matcher::Matcher;
pub use quote::{Offer, Quote};
pub use trial::{Order, Pairing, Run, Summary, Trial, run_trials};
pub use update::Update;
