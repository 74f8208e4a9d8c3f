//! Parameters of the speech model, from a signal.

pub mod goh;
pub mod identifier;
pub mod pitch;
pub mod refined;
