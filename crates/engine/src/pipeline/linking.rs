//! Decides which channels hold the same voice, and gives those the same gains.
//!
//! Shared gains keep a stereo image still. But they let one channel's noise cut into another's voice, so they are
//! wrong for two people with a microphone each.

use super::run::Estimate;
use crate::controls::ChannelLink;
use crate::dsp::{CORE_HOP, Complex32, TINY_POWER, total_power};
use crate::noise::profile::MAX_CHANNELS;
use crate::spectral::parts::Parts;
use crate::timing::Timing;

/// The time over which the channels are compared. Pauses hold little speech, and so change nothing.
const MEMORY_SECONDS: f32 = 4.8;
/// A voice that should stand this far (6 dB) above a channel's noise, and is this far (15 dB) weaker there than usual, is
/// one that the channel does not hear. The pair then stays apart for a while, since that speaker will be back.
const CLEAR_OVER_NOISE: f32 = 4.0;
const MISSING_RATIO: f32 = 0.03;
/// A fainter one (from -10 dB) parts them for that frame alone. Its gains would let a burst of noise through.
const FAINT_OVER_NOISE: f32 = 0.1;
/// Anything shorter may be a knock on one microphone, or a word that reaches the other later.
const LEAST_LACKING_SECONDS: f32 = 0.04;
const APART_SECONDS: f32 = 30.0;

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
    may_lack_a_voice: bool,
    lacking_seconds: f32,
    /// How much longer they must stay apart.
    apart_seconds: f32,
}

impl Pair {
    const UNHEARD: Self = Self {
        cross_spectrum: [Complex32::ZERO; CORE_HOP],
        speech_powers: [0.0; 2],
        noise_powers: [0.0; 2],
        holds_same_voice: false,
        may_lack_a_voice: false,
        lacking_seconds: 0.0,
        apart_seconds: 0.0,
    };

    /// Whether one channel's present speech is missing from the other, where it should be `over_noise` times the noise.
    fn lacks_a_voice(&self, powers: [f32; 2], estimates: [&Estimate; 2], over_noise: f32) -> bool {
        [(0, 1), (1, 0)].into_iter().any(|(side, other)| {
            let expected = powers[other] * (self.speech_powers[side] / (self.speech_powers[other] + TINY_POWER));
            expected > over_noise * estimates[side].noise_power && powers[side] < MISSING_RATIO * expected
        })
    }

    /// Takes in a frame that stands for `seconds`.
    fn update(&mut self, estimates: [&Estimate; 2], seconds: f32) {
        let kept = 1.0 - seconds / MEMORY_SECONDS;
        let [left, right] = estimates.map(|estimate| &estimate.parts.voice[..CORE_HOP]);
        let powers = [left, right].map(total_power);
        // A word may open with a fricative, which lies above the core band.
        let whole_powers = || estimates.map(|estimate| total_power(&estimate.parts.voice));
        self.may_lack_a_voice =
            self.holds_same_voice && self.lacks_a_voice(whole_powers(), estimates, FAINT_OVER_NOISE);
        let is_lacking = self.holds_same_voice && self.lacks_a_voice(powers, estimates, CLEAR_OVER_NOISE);
        self.lacking_seconds = if is_lacking {
            self.lacking_seconds + seconds
        } else {
            0.0
        };
        self.apart_seconds -= seconds;
        if self.lacking_seconds > LEAST_LACKING_SECONDS {
            self.apart_seconds = APART_SECONDS;
        }
        for ((sum, left), right) in self.cross_spectrum.iter_mut().zip(left).zip(right) {
            *sum = *sum * kept + left * right.conj();
        }
        for side in 0..2 {
            self.speech_powers[side] = kept * self.speech_powers[side] + powers[side];
            self.noise_powers[side] = kept * self.noise_powers[side] + estimates[side].noise_power;
        }
        let shared: f32 = self.cross_spectrum.iter().map(|sum| sum.norm_sqr().sqrt()).sum();
        let coherence = shared / (self.speech_powers[0].sqrt() * self.speech_powers[1].sqrt() + TINY_POWER);
        let ratio = |[left, right]: [f32; 2]| left.max(right) / (left.min(right) + TINY_POWER);
        let limits = if self.holds_same_voice { TO_STAY_LINKED } else { TO_LINK };
        self.holds_same_voice = self.apart_seconds <= 0.0
            && coherence > limits.least_coherence
            && ratio(self.speech_powers) < limits.most_speech_ratio
            && ratio(self.noise_powers) < limits.most_noise_ratio;
    }
}

/// Turns each channel's own estimate into its output.
pub struct Linker {
    hop_seconds: f32,
    /// Found by [`pair_index`].
    pairs: Box<[Pair]>,
    /// For each channel, a bit for each channel whose gains it shares, itself included.
    groups: Box<[u64]>,
    /// A bit for each channel that keeps its own estimate of this frame, whatever its group.
    parted: u64,
    powers: Box<[f32]>,
    shared: Parts,
}

fn pair_index(lower: usize, upper: usize) -> usize {
    upper * (upper - 1) / 2 + lower
}

fn members(group: u64) -> impl Iterator<Item = usize> + Clone {
    (0..u64::BITS - group.leading_zeros())
        .filter(move |bit| group >> bit & 1 == 1)
        .map(|bit| bit as usize)
}

impl Linker {
    pub fn new(channels: usize, timing: &Timing) -> Self {
        Self {
            hop_seconds: timing.framing.hop_seconds(),
            pairs: vec![Pair::UNHEARD; pair_index(0, channels)].into(),
            groups: vec![0; channels].into(),
            parted: 0,
            powers: vec![0.0; timing.bins()].into(),
            shared: Parts::new(timing.bins()),
        }
    }

    pub fn reset(&mut self) {
        self.pairs.fill(Pair::UNHEARD);
    }

    /// Takes in one frame, given each channel's estimate of it.
    pub fn compare<'a>(&mut self, estimate: impl Fn(usize) -> &'a Estimate) {
        let channels = self.groups.len();
        let link = estimate(0).controls.channels;
        let mut partners = [0_u64; MAX_CHANNELS];
        self.parted = 0;
        for upper in 0..channels {
            partners[upper] |= 1 << upper;
            for lower in 0..upper {
                let pair = &mut self.pairs[pair_index(lower, upper)];
                if link == ChannelLink::Auto {
                    pair.update([estimate(lower), estimate(upper)], self.hop_seconds);
                }
                if link == ChannelLink::Linked || link == ChannelLink::Auto && pair.holds_same_voice {
                    partners[upper] |= 1 << lower;
                    partners[lower] |= 1 << upper;
                }
                if link == ChannelLink::Auto && pair.may_lack_a_voice {
                    self.parted |= 1 << lower | 1 << upper;
                }
            }
        }
        // A recorder's mix track holds the voice of each of its microphones, though they hold none of each other's.
        // So a channel takes gains only from partners that hear no voice which it lacks.
        for (group, &own) in self.groups.iter_mut().zip(&partners) {
            let hears_no_more = |other: &usize| partners[*other] & !own == 0;
            *group = members(own).filter(hears_no_more).map(|other| 1 << other).sum();
        }
    }

    /// The channels whose gains `channel` shares in that frame, itself included.
    pub fn group(&self, channel: usize) -> impl Iterator<Item = usize> + use<> {
        members(self.groups[channel])
    }

    /// The parts of one channel in that frame.
    pub fn parts<'a, 'e: 'a>(&'a mut self, channel: usize, estimate: impl Fn(usize) -> &'e Estimate) -> &'a Parts {
        let own = estimate(channel);
        let group = self.groups[channel];
        if group.count_ones() == 1 || self.parted >> channel & 1 == 1 {
            return &own.parts;
        }
        let group = || members(group).map(&estimate);
        let noisy = |estimate: &Estimate, bin: usize| estimate.noisy[bin];
        let with_tones = |estimate: &Estimate, bin: usize| estimate.noisy[bin] + estimate.tones[bin];
        let (shared, powers) = (&mut self.shared, &mut *self.powers);
        share_gains(group(), own, |parts| &parts.voice, noisy, powers, &mut shared.voice);
        share_gains(group(), own, |parts| &parts.room, noisy, powers, &mut shared.room);
        share_gains(
            group(),
            own,
            |parts| &parts.music,
            with_tones,
            powers,
            &mut shared.music,
        );
        if own.parts.is_split {
            share_gains(
                group(),
                own,
                |parts| &parts.whole_room,
                noisy,
                powers,
                &mut shared.whole_room,
            );
            share_gains(
                group(),
                own,
                |parts| &parts.all_music,
                with_tones,
                powers,
                &mut shared.all_music,
            );
        }
        &self.shared
    }
}

/// Finds the least-squares gain from each bin of a group's `source` to one `part`, which the louder channel leads.
/// Writes what that gain makes of the `own` source, or nothing if no channel has the part.
fn share_gains<'a>(
    group: impl Iterator<Item = &'a Estimate>,
    own: &Estimate,
    part: impl Fn(&Parts) -> &Vec<Complex32>,
    source: impl Fn(&Estimate, usize) -> Complex32,
    powers: &mut [f32],
    output: &mut Vec<Complex32>,
) {
    output.clear();
    powers.fill(TINY_POWER);
    for other in group.filter(|other| !part(&other.parts).is_empty()) {
        output.resize(powers.len(), Complex32::ZERO);
        let sums = output.iter_mut().zip(&mut *powers);
        for (bin, ((overlap, power), found)) in sums.zip(part(&other.parts)).enumerate() {
            *overlap += found * source(other, bin).conj();
            *power += source(other, bin).norm_sqr();
        }
    }
    for (bin, (overlap, power)) in output.iter_mut().zip(powers).enumerate() {
        *overlap = *overlap * power.recip() * source(own, bin);
    }
}
