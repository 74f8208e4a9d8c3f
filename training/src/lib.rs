//! Prepares recordings, mixes takes from them, and runs the engine's own code on each up to a network's input.
//!
//! The learning is in Python, which reaches this through `binding`. `README.md` has the recipe.

pub mod corpus;
pub mod example;
pub mod mixing;
mod random;
#[cfg(test)]
mod tests;
