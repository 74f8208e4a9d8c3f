//! The second step: `studio`'s Kalman cascade on one channel's frames.

use super::run::{ChannelRun, Plan};
use crate::controls::Method;
use crate::methods::studio::WhitenedCascade;

pub fn filter(cascade: &mut WhitenedCascade, plan: &Plan, run: &mut ChannelRun) {
    let mut frames = run.frames.iter();
    run.removed.clear();
    run.removed_counts.clear();
    for tick in &plan.ticks {
        let new_frame = if tick.ticks_since_frame == 0 {
            frames.next()
        } else {
            None
        };
        let count_before = run.removed.len();
        if tick.starts_method && tick.controls.method == Method::Studio {
            cascade.reset();
        }
        if tick.running_methods[Method::Studio as usize] {
            cascade.tick(
                new_frame,
                tick.ticks_since_frame,
                tick.running_iterations,
                &mut run.removed,
            );
        }
        run.removed_counts.push(run.removed.len() - count_before);
    }
}
