//! The second step: the first stage of `studio`'s network, and any Kalman cascade, on one channel's frames.

use std::sync::Arc;

use super::run::{ChannelRun, Plan};
use crate::controls::Method;
use crate::methods::studio::{FirstStage, WhitenedCascade};
use crate::network::design::Architecture;
use crate::network::weights::Network;
use crate::timing::Timing;

/// The parts of `studio` that need only the frames.
pub struct FilteringStep {
    cascade: Option<WhitenedCascade>,
    first_stage: FirstStage,
}

impl FilteringStep {
    pub fn new(timing: &Timing, network: &Arc<Network>) -> Self {
        Self {
            cascade: (network.design.architecture == Architecture::Fast).then(|| WhitenedCascade::new(timing)),
            first_stage: FirstStage::new(timing, network.clone()),
        }
    }

    pub fn run(&mut self, plan: &Plan, run: &mut ChannelRun) {
        let mut frames = run.frames.iter().zip(&mut run.encodings);
        run.removed.clear();
        for (tick, removed_count) in plan.ticks.iter().zip(&mut run.removed_counts) {
            let (new_frame, encoding) = tick.take_frame(&mut frames).unzip();
            let count_before = run.removed.len();
            if tick.starts_method && tick.controls.method == Method::Studio {
                self.cascade.iter_mut().for_each(WhitenedCascade::reset);
                self.first_stage.reset();
            }
            if tick.running_methods[Method::Studio as usize] {
                if let Some(cascade) = &mut self.cascade {
                    cascade.tick(
                        new_frame,
                        tick.ticks_since_frame,
                        tick.running_iterations,
                        &mut run.removed,
                    );
                }
                if let Some((frame, encoding)) = new_frame.zip(encoding) {
                    self.first_stage.encode(frame, encoding);
                }
            }
            *removed_count = run.removed.len() - count_before;
        }
    }
}
