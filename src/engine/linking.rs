//! Decides which channels hold the same voice, and gives those the same gains.
//!
//! Shared gains keep a stereo image still. But they let one channel's noise cut into another's voice, so they are
//! wrong for two people with a microphone each.

use super::controls::ChannelLink;
use super::strip::Estimate;
use crate::dsp::{CORE_HOP, Complex32, TINY_POWER};

/// Frames (a few seconds) over which the channels are compared. Pauses hold little speech, and so change nothing.
const MEMORY_FRAMES: f32 = 300.0;

/// How alike two channels must be.
struct Limits {
    /// Of their speech, from 0 to 1.
    least_coherence: f32,
    /// A voice that is much fainter in one channel is only bleeding into it.
    most_speech_ratio: f32,
    /// With very unlike noise, no gain suits both.
    most_noise_ratio: f32,
}

/// 17 and 10 dB.
const TO_LINK: Limits = Limits {
    least_coherence: 0.65,
    most_speech_ratio: 50.0,
    most_noise_ratio: 10.0,
};
/// Looser, so that a case on the edge does not flutter.
const TO_STAY_LINKED: Limits = Limits {
    least_coherence: 0.5,
    most_speech_ratio: 100.0,
    most_noise_ratio: 20.0,
};

/// Running sums that compare two channels.
#[derive(Clone)]
struct Pair {
    /// Of their speech, below 4 kHz. Each bin may have its own phase, as it does with spaced microphones.
    cross_spectrum: [Complex32; CORE_HOP],
    speech_powers: [f32; 2],
    noise_powers: [f32; 2],
    holds_same_voice: bool,
}

impl Pair {
    const UNHEARD: Self = Self {
        cross_spectrum: [Complex32::ZERO; CORE_HOP],
        speech_powers: [0.0; 2],
        noise_powers: [0.0; 2],
        holds_same_voice: false,
    };

    fn update(&mut self, estimates: [&Estimate; 2]) {
        let kept = 1.0 - MEMORY_FRAMES.recip();
        let [left, right] = estimates.map(|estimate| &estimate.speech[..CORE_HOP]);
        for ((sum, left), right) in self.cross_spectrum.iter_mut().zip(left).zip(right) {
            *sum = *sum * kept + left * right.conj();
        }
        for (side, speech) in [left, right].into_iter().enumerate() {
            self.speech_powers[side] =
                kept * self.speech_powers[side] + speech.iter().map(Complex32::norm_sqr).sum::<f32>();
            self.noise_powers[side] = kept * self.noise_powers[side] + estimates[side].noise_power;
        }
        let shared: f32 = self.cross_spectrum.iter().map(|sum| sum.norm_sqr().sqrt()).sum();
        let coherence = shared / (self.speech_powers[0].sqrt() * self.speech_powers[1].sqrt() + TINY_POWER);
        let ratio = |[left, right]: [f32; 2]| left.max(right) / (left.min(right) + TINY_POWER);
        let limits = if self.holds_same_voice { TO_STAY_LINKED } else { TO_LINK };
        self.holds_same_voice = coherence > limits.least_coherence
            && ratio(self.speech_powers) < limits.most_speech_ratio
            && ratio(self.noise_powers) < limits.most_noise_ratio;
    }
}

/// Turns each channel's own estimate into its output.
pub struct Linker {
    channels: usize,
    /// Found by [`pair_index`].
    pairs: Box<[Pair]>,
    powers: Box<[f32]>,
}

fn pair_index(lower: usize, upper: usize) -> usize {
    upper * (upper - 1) / 2 + lower
}

impl Linker {
    pub fn new(channels: usize, bins: usize) -> Self {
        Self {
            channels,
            pairs: vec![Pair::UNHEARD; pair_index(0, channels)].into(),
            powers: vec![0.0; bins].into(),
        }
    }

    pub fn reset(&mut self) {
        self.pairs.fill(Pair::UNHEARD);
    }

    /// Takes in one frame, given each channel's estimate of it.
    pub fn compare<'a>(&mut self, estimate: impl Fn(usize) -> &'a Estimate) {
        if estimate(0).link == ChannelLink::Auto {
            for upper in 1..self.channels {
                for lower in 0..upper {
                    self.pairs[pair_index(lower, upper)].update([estimate(lower), estimate(upper)]);
                }
            }
        }
    }

    /// Writes the spectrum of one channel's output in that frame.
    pub fn output<'a>(&mut self, channel: usize, estimate: impl Fn(usize) -> &'a Estimate, output: &mut [Complex32]) {
        let own = estimate(channel);
        let is_linked = |&other: &usize| match own.link {
            _ if other == channel => true,
            ChannelLink::Auto => self.pairs[pair_index(other.min(channel), other.max(channel))].holds_same_voice,
            ChannelLink::Linked => true,
            ChannelLink::Separate => false,
        };
        let linked = (0..self.channels).filter(is_linked);
        if linked.clone().count() == 1 {
            return output.copy_from_slice(&own.speech);
        }
        // The least-squares gain for each bin, which the louder channel leads.
        output.fill(Complex32::ZERO);
        self.powers.fill(TINY_POWER);
        for other in linked.map(estimate) {
            let sums = output.iter_mut().zip(&mut self.powers);
            for ((overlap, power), (speech, noisy)) in sums.zip(other.speech.iter().zip(&other.noisy)) {
                *overlap += speech * noisy.conj();
                *power += noisy.norm_sqr();
            }
        }
        for ((bin, power), noisy) in output.iter_mut().zip(&self.powers).zip(&own.noisy) {
            *bin = *bin * power.recip() * noisy;
        }
    }
}
