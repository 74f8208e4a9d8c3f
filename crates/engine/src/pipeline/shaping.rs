//! Level, Tone and Breaths across the channels: who hears whom, and which gains are shared.

use std::array::from_fn;

use super::linking::Linker;
use super::run::Estimate;
use crate::controls::{Controls, Method};
use crate::dsp::amplitude;
use crate::dsp::simd::{Arch, vectorized};
use crate::shaping::breaths::BreathDucker;
use crate::shaping::leveller::Leveller;
use crate::shaping::tone::Equaliser;
use crate::spectral::activity::ComingVoice;
use crate::spectral::bands::{self, BAND_BINS, BANDS, Bands};
use crate::timing::Timing;

/// Speech this far (6 dB) below another channel's is that channel's speaker, heard from afar.
const BLEED_RATIO: f32 = 0.25;
/// Channels are compared over this time, since a room blurs the bleed.
const COMPARED_SECONDS: f32 = 0.12;
/// Log-odds that few breaths reach. Tone learns from nothing less.
const SPEECH_LOG_ODDS: f32 = 1.75;
/// The time in which a control fades its gain in or out.
const SWITCH_SECONDS: f32 = 0.1;

/// The gains of one channel's voice in one frame.
pub struct VoiceGains {
    /// That of Level alone.
    pub level: f32,
    /// Of all together; `None` if each is 1.
    pub bands: Option<Bands>,
}

/// What is followed on one channel.
struct Voice {
    recent_power: f32,
    /// These two also run while they are off, so that they act at once.
    leveller: Leveller,
    ducker: BreathDucker,
    equaliser: Equaliser,
}

impl Voice {
    fn new(recording_lufs: Option<f32>) -> Self {
        Self {
            recent_power: 0.0,
            leveller: Leveller::new(recording_lufs),
            ducker: BreathDucker::default(),
            equaliser: Equaliser::default(),
        }
    }
}

/// How much of each control is in use. The first two run from 0 to 1.
#[derive(Clone, Copy, Default)]
struct Depths {
    level: f32,
    tone: f32,
    breaths_db: f32,
}

/// The gains of all channels.
pub struct Shaping {
    /// The loudness of each channel of the whole recording, if that is known.
    recording_lufs: Option<f32>,
    arch: Arch,
    hop_seconds: f32,
    voices: Box<[Voice]>,
    /// `None` at the start.
    depths: Option<Depths>,
}

impl Shaping {
    pub fn new(channels: usize, timing: &Timing) -> Self {
        Self {
            recording_lufs: None,
            arch: Arch::new(),
            hop_seconds: timing.framing.hop_seconds(),
            voices: (0..channels).map(|_| Voice::new(None)).collect(),
            depths: None,
        }
    }

    pub fn set_recording_lufs(&mut self, lufs: Option<f32>) {
        if std::mem::replace(&mut self.recording_lufs, lufs) != lufs {
            self.voices
                .iter_mut()
                .for_each(|voice| voice.leveller = Leveller::new(lufs));
        }
    }

    pub fn reset(&mut self) {
        self.voices.fill_with(|| Voice::new(self.recording_lufs));
        self.depths = None;
    }

    /// Takes in one frame, given each channel's estimate of it.
    pub fn update<'a>(&mut self, estimate: impl Fn(usize) -> &'a Estimate, linker: &Linker) {
        let seconds = self.hop_seconds;
        let depths = self.follow(&estimate(0).controls, estimate(0).activity.looks_ahead);
        let coming = |channel: usize| {
            let voices = linker.group(channel).map(|other| estimate(other).activity.coming);
            voices
                .max_by(|left, right| left.power.total_cmp(&right.power))
                .unwrap_or_default()
        };
        for (channel, voice) in self.voices.iter_mut().enumerate() {
            voice.recent_power += seconds / COMPARED_SECONDS * (coming(channel).power - voice.recent_power);
        }
        let loudest = self
            .voices
            .iter()
            .max_by(|left, right| left.recent_power.total_cmp(&right.recent_power));
        let (loudest, loudest_gain_db) =
            loudest.map_or((0.0, 0.0), |voice| (voice.recent_power, voice.leveller.gain_db()));
        for (channel, voice) in self.voices.iter_mut().enumerate() {
            let heard @ ComingVoice { power, .. } = coming(channel);
            if power > 0.0 && voice.recent_power.max(power / 2.0) < BLEED_RATIO * loudest {
                voice.leveller.hear_bleed(loudest_gain_db, seconds);
            } else {
                // Level aims at what Tone leaves.
                let power = power * voice.equaliser.power_gain.powf(depths.tone);
                voice.leveller.update(&ComingVoice { power, ..heard }, seconds);
            }
            // The last stage is surer of a whisper.
            let log_odds = estimate(channel).activity.log_odds;
            voice.ducker.update(&ComingVoice { log_odds, ..heard }, seconds);
            if depths.tone > 0.0 {
                let Estimate { parts, activity, .. } = estimate(channel);
                let is_speech = activity.log_odds > SPEECH_LOG_ODDS && activity.music_in_front == 0.0;
                vectorized!(self.arch, |_simd| {
                    let mut powers = [0.0; BAND_BINS];
                    for (power, bin) in powers.iter_mut().zip(&parts.voice) {
                        *power = bin.norm_sqr();
                    }
                    voice.equaliser.update(&bands::means(&powers), is_speech, seconds);
                });
            }
        }
    }

    /// Linked channels take the least gain of Level, the most of Breaths, and the mean of Tone.
    pub fn gains(&self, channel: usize, estimate: &Estimate, linker: &Linker) -> VoiceGains {
        let depths = self.depths.unwrap_or_default();
        let group = || linker.group(channel).map(|other| &self.voices[other]);
        let least = |value: fn(&Voice) -> f32| group().map(value).fold(f32::MAX, f32::min);
        let level = amplitude(depths.level * least(|voice| voice.leveller.gain_db()));
        let gain = level * amplitude(-depths.breaths_db * least(|voice| voice.ducker.depth));
        // A singer in front belongs to the music.
        let tone = depths.tone * (1.0 - estimate.activity.music_in_front);
        let mut bands = (gain != 1.0 || tone > 0.0).then_some([gain; BANDS]);
        if let Some(bands) = bands.as_mut().filter(|_| tone > 0.0) {
            let weight = gain * tone / group().count() as f32;
            for Voice { equaliser, .. } in group() {
                *bands = from_fn(|band| bands[band] + weight * (equaliser.gains[band] - 1.0));
            }
        }
        VoiceGains { level, bands }
    }

    fn follow(&mut self, controls: &Controls, looks_ahead: bool) -> Depths {
        // Listen plays what is removed, of which a change of level or tone is no part.
        let is_shaped = f32::from(!controls.listen);
        let wanted = Depths {
            level: is_shaped * f32::from(controls.level),
            tone: is_shaped * controls.tone * f32::from(controls.method == Method::Studio),
            breaths_db: controls.breaths * f32::from(looks_ahead),
        };
        let last = self.depths.unwrap_or(wanted);
        let step = self.hop_seconds / SWITCH_SECONDS;
        let nearer = |wanted: f32, last: f32, step: f32| wanted.clamp(last - step, last + step);
        *self.depths.insert(Depths {
            level: nearer(wanted.level, last.level, step),
            tone: nearer(wanted.tone, last.tone, step),
            breaths_db: nearer(wanted.breaths_db, last.breaths_db, 20.0 * step),
        })
    }
}
