//! The neural networks: their designs, their weights, and the code that runs them.
//!
//! A network is a chain of stages. Each stage is a [`graph::Graph`] of a few kinds of operation, laid out in
//! [`design`]. The engine runs a graph one frame at a time. The trainer runs the same graph in PyTorch.

pub mod design;
pub mod file;
#[cfg(any(target_arch = "x86_64", target_arch = "wasm32"))]
mod fixed_point;
pub mod forward;
pub mod graph;
mod kernels;
mod memory;
pub mod weights;
