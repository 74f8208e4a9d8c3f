//! Each recursion against its paper's dense equations, and the cascade's look-ahead.

mod dense;
mod look_ahead;
mod recursions;
