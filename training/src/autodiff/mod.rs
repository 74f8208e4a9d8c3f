//! Reverse-mode differentiation, from a few operations that compose.
//!
//! [`backward`] differentiates any graph of the network's operations, and [`tape`] any formula in the loss. Changing
//! the network or the loss therefore needs no new calculus; only a new kind of operation does.

pub mod backward;
#[cfg(target_arch = "x86_64")]
mod bfloat;
#[cfg(target_arch = "x86_64")]
mod fixed_point;
#[cfg(target_arch = "x86_64")]
mod prefetch;
pub mod products;
pub mod tape;
