//! What the noise sounds like: tracked as it goes, or learned.

pub mod estimator;
mod pauses;
pub mod profile;
pub mod tracker;
pub mod whitening;
