//! Published policies for known i.i.d. arrivals: each is an independent draw from the forecast.
//!
//! Their papers have single units, and one expected arrival of each row. Here a type stands for as
//! many equal rows as its count, and a vertex for as many equal units as its capacity. Neither is
//! expanded, so time and space do not grow with them.

mod colouring;
mod network;
mod regularized_greedy;
mod sampled_optima;
mod sampling_without_replacement;
mod suggestions;
mod two_choices;
mod two_suggested;

pub(super) use regularized_greedy::RegularizedGreedy;
pub(super) use sampled_optima::Parameters;
pub(super) use sampling_without_replacement::SamplingWithoutReplacement;
pub(super) use two_choices::TwoChoices;
pub(super) use two_suggested::TwoSuggested;
