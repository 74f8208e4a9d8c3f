//! What the noise sounds like: tracked as it goes, or learned.

mod dropout;
pub mod estimator;
mod held_note;
pub mod hum;
mod pauses;
pub mod profile;
pub mod tracker;
pub mod whitening;
