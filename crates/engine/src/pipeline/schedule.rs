//! Cuts a stream into ticks, and decides from the controls what must run in each. All channels share the plan.
//!
//! A method or an iteration that is switched off keeps running until every frame that asked for it has been estimated.

use crate::controls::{Controls, MAX_ITERATIONS, Method};
use crate::timing::Timing;

/// What happens in one tick.
#[derive(Clone, Copy)]
pub struct TickPlan {
    /// Those at its first sample.
    pub controls: Controls,
    /// Whether Learn has been on for a whole frame.
    pub learns: bool,
    /// Zero if it completes a frame.
    pub ticks_since_frame: usize,
    /// Whether the method of `controls` starts afresh.
    pub starts_method: bool,
    /// In the order of [`Method::ALL`].
    pub running_methods: [bool; Method::ALL.len()],
    pub running_iterations: usize,
}

impl TickPlan {
    /// The next of a run's `frames`, if this tick completes one.
    pub fn take_frame<T>(&self, frames: &mut impl Iterator<Item = T>) -> Option<T> {
        (self.ticks_since_frame == 0).then(|| frames.next()).flatten()
    }
}

/// The place in the stream.
pub struct Schedule {
    timing: Timing,
    /// Samples of the current tick that have arrived, and the controls at the first.
    arrived: usize,
    controls: Controls,
    /// For how many samples Learn has been on.
    learning_samples: usize,
    ticks_since_frame: usize,
    /// For each method and each iteration: the ticks for which a waiting frame may still need it.
    method_needed_ticks: [usize; Method::ALL.len()],
    iteration_needed_ticks: [usize; MAX_ITERATIONS as usize],
}

impl Schedule {
    pub fn new(timing: Timing) -> Self {
        Self {
            timing,
            arrived: 0,
            controls: Controls::default(),
            learning_samples: 0,
            ticks_since_frame: 0,
            method_needed_ticks: Default::default(),
            iteration_needed_ticks: Default::default(),
        }
    }

    pub fn reset(&mut self) {
        *self = Self::new(self.timing);
    }

    /// Moves on by `length` samples that share their `controls`, and appends a plan for each tick that they complete.
    pub fn advance(&mut self, mut length: usize, controls: Controls, plans: &mut Vec<TickPlan>) {
        while length > 0 {
            if self.arrived == 0 {
                self.controls = controls;
            }
            let taken = length.min(self.timing.tick - self.arrived);
            length -= taken;
            self.arrived = (self.arrived + taken) % self.timing.tick;
            self.learning_samples = if controls.learn {
                self.learning_samples.saturating_add(taken)
            } else {
                0
            };
            if self.arrived == 0 {
                plans.push(self.plan());
            }
        }
    }

    fn plan(&mut self) -> TickPlan {
        let controls = self.controls;
        for ticks in self
            .method_needed_ticks
            .iter_mut()
            .chain(&mut self.iteration_needed_ticks)
        {
            *ticks = ticks.saturating_sub(1);
        }
        let needed_ticks = &mut self.method_needed_ticks[controls.method as usize];
        let starts_method = std::mem::replace(needed_ticks, self.timing.life_ticks()) == 0;
        self.iteration_needed_ticks[..controls.iterations.into()].fill(self.timing.life_ticks());
        self.ticks_since_frame = (self.ticks_since_frame + 1) % self.timing.ticks_per_hop;
        let needed_iterations = self.iteration_needed_ticks.iter().filter(|ticks| **ticks > 0).count();
        TickPlan {
            controls,
            learns: self.learning_samples >= self.timing.framing.window,
            ticks_since_frame: self.ticks_since_frame,
            starts_method,
            running_methods: self.method_needed_ticks.map(|ticks| ticks > 0),
            running_iterations: needed_iterations.min(self.timing.max_iterations.into()),
        }
    }
}
