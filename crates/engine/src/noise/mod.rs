//! What the noise sounds like: tracked as it goes, or learned.

mod bands;
mod dropout;
pub mod estimator;
mod fit;
mod held_note;
pub mod hum;
mod learner;
mod pauses;
pub mod profile;
pub mod tones;
pub mod tracker;
pub mod whitening;
