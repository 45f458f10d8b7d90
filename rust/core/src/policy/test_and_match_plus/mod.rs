//! Test-and-Match+ of Burathep, Erlebach and Moses: their Algorithm 1 in [`paper`], and our
//! variant in [`real_sizes`].

mod bound_test;
mod misfit;
pub mod paper;
pub(super) mod real_sizes;
mod simulation;
